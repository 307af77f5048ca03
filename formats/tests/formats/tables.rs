//! Tables of names and sequences.

use swsieve_formats::ReadOptions;
use swsieve_proto::{Alphabet, Params};

use crate::{assert_reads, assert_reads_as, assert_refused, assert_refused_as, try_read};

const RECORDS: &str = "fwd=AGAGTTTGATCM rev=ggttaccttgtt";

#[test]
fn tables_read_alike_in_every_layout() {
    for delimiter in ["\t", ",", ";"] {
        for table in [
            "fwd|AGAGTTTGATCM\nrev|ggttaccttgtt",
            "name|sequence\r\nfwd|AGAGTTTGATCM\r\nrev|ggttaccttgtt\r\n",
            "\u{feff}NAME|SEQ\n\nfwd|AGAGTTTGATCM\n|\n# note\nNAME|SEQ\nrev|ggttaccttgtt\n|\n",
            "Sequence (5'-3')|Primer name\n5'-AGA GTT TGA TCM-3'| fwd \nggttaccttgtt|rev",
            "\"ID\"|\"Oligo\"|\"Note\"\n\"fwd\"|\"AGAGTTTGATCM\"|\"a|\"\"b\"\"\nc\"\nrev|ggttaccttgtt",
            "1|fwd|AGAGTTTGATCM|55.1\n2|rev|ggttaccttgtt|52",
            "Well|Name|Bases\nA1|fwd|AGAGTTTGATCM\nA2|rev|ggttaccttgtt",
            "Name|Oligo|Tm\n||°C\nfwd|AGAGTTTGATCM|55\nrev|ggttaccttgtt|52\n||107",
            "|fwd|AGAGTTTGATCM|\n|rev|ggttaccttgtt|",
        ] {
            assert_reads(table.replace('|', delimiter), RECORDS, &[]);
        }
        for top in [
            "Our primers\n\nname|seq\n",
            "Our primers|\n|\n",
            "Order|7\nname|seq\n",
            "Bezeichnung|Folge\n",
        ] {
            let table = format!("{top}fwd|AGAGTTTGATCM\nrev|ggttaccttgtt");
            assert_reads(table.replace('|', delimiter), RECORDS, &["from line 1"]);
        }
    }
}

#[test]
fn names_may_look_like_headings_or_letters() {
    assert_reads("primer 1,ACGTAC\nseq,TTGA", "primer 1=ACGTAC seq=TTGA", &[]);
    assert_reads("A,ACGTAC\nC,TTGA\nG,AC", "A=ACGTAC C=TTGA G=AC", &[]);
    assert_reads("name,motif\nTATA,TATAAA\nGATA,WGATAR", "TATA=TATAAA GATA=WGATAR", &[]);
    assert_reads("a;b,c;ACGTAC\n;;TTGA", "a=ACGTAC 1=TTGA", &[]);
}

#[test]
fn proteins_and_peptides_are_found_too() {
    let long = "MKTAYIAKQRQISFVKSHFSRQLEE";
    assert_reads(format!("flag,DYKDDDDK\nlong,{long}"), &format!("flag=DYKDDDDK long={long}"), &[]);
    assert_reads("NAME,PEPTIDE\nFLAG,DYKDDDDK\nHIS,HHHHHH", "FLAG=DYKDDDDK HIS=HHHHHH", &[]);
    let by_protein = "Protein,Peptide\nALBU,LVNEVTEFAK\nTRFE,EGYYGYTGAFR";
    assert_reads(by_protein, "ALBU=LVNEVTEFAK TRFE=EGYYGYTGAFR", &[]);
    assert_reads("FLAG\tDYKDDDDK\nHA\tYPYDVPDYA", "FLAG=DYKDDDDK HA=YPYDVPDYA", &[]);
}

#[test]
fn no_row_is_dropped_or_misread_in_silence() {
    assert_reads("a,ACGTAC\n#b,ACGTAC\nc,", "a=ACGTAC c=", &["line 2 holds a", "line 3 has no"]);
    assert_reads("#b,ACGTAC\na,ACGTAC\n", "a=ACGTAC", &["line 1 holds a"]);
    for (table, message) in [
        ("a,ACG?AC\nb,ACGTAC\nc,ACGTAC", "record 1 (`a`), line 1: `?` is not a sequence letter"),
        (
            "a,ACGT,1\nb,ACGT,2\nc,ACGT,3\nd,e,ACGTACGT,4",
            "line 4: the sequence is in column 3, not in column 2",
        ),
        ("a,ACGTAC\nb,ACGTAC\nc,v2", "line 3: `v2` in column 2 is not a sequence"),
        ("a,ACGTAC\nb,ACGTAC\nc,to do", "line 3: `to do` in column 2 is not a sequence"),
        ("a,ACGTAC\nb,ACGTAC\nc,55.5", "line 3: `55.5` in column 2 is not a sequence"),
        ("a,ACGTAC\nb,ACGTAC\nc\tACGTAC\nd,ACGT", "line 3: this row lacks the table's columns"),
        ("a,ACGTAC\nb,\"ACGTAC\nc,ACGTAC", "the quote on line 2 is never closed"),
        ("a,ACGTAC\nb,ACGTAC\nc,ordered", "line 3: `ordered` in column 2 is not a sequence"),
        ("a;ACGTAC\nb,ACGTAC\nc,ACGTAC", "line 1: a sequence stands above the first record"),
        (
            "city,country\nparis,france\nrome,italy",
            "line 1: this is not FASTA or FASTQ, and as a table",
        ),
        ("name,sequence\n", "has no column of sequences"),
        ("name,seq\na,not made yet\nb,ACGTAC\nc,ACGTAC", "record 1 (`a`), line 2: `not made yet`"),
        ("Bez.,Folge\nID 1,?\nb,ACGTAC\nc,ACGTAC", "record 1 (`ID 1`), line 2: `?`"),
    ] {
        assert_refused(table, message);
    }
}

#[test]
fn a_record_s_text_is_its_row() {
    let (batch, _) = try_read(b"name,seq\r\na,ACGT\r\n,\r\nb,TTGA").unwrap();
    assert_eq!([batch.text(0), batch.text(1)], [&b"a,ACGT\r\n"[..], b"b,TTGA\n"]);
}

#[test]
fn rows_may_be_padded_or_split_by_spaces() {
    for table in [
        "fwd AGAGTTTGATCM\nrev   ggttaccttgtt\n",
        "name  sequence  Tm\nfwd   AGAGTTTGATCM  55\nrev   ggttaccttgtt  52\n",
        "ID   Sequence\nfwd  AGA GTT TGA TCM\nrev  ggttaccttg tt\n",
        "# name, sequence\n\nfwd\t\t\tAGAGTTTGATCM\nrev\tggttaccttgtt\n",
        "Name\t\tSequence\nfwd\t\t\tAGAGTTTGATCM\nrev\t\tggttaccttgtt\n",
    ] {
        assert_reads(table, RECORDS, &[]);
    }
    assert_reads(
        "Kit A adapter  ACGTACGT\nTail TTGACAGT",
        "Kit A adapter=ACGTACGT Tail=TTGACAGT",
        &[],
    );
    assert_reads("Kit A\t\tACGTACGT\nTail\tTTGACAGT", "Kit A=ACGTACGT Tail=TTGACAGT", &[]);
    assert_reads("1 ACGTACGT\n2 TTGACAGT", "1=ACGTACGT 2=TTGACAGT", &[]);
    assert_reads("cat ACGTACGT", "cat=ACGTACGT", &[]);
    // Empty cells under a heading are no padding.
    let sparse = "name\tforward\treverse\na\tACGTACGT\t\nb\t\tTTGACAGT\n";
    assert_reads(sparse, "a_forward=ACGTACGT b_reverse=TTGACAGT", &["line 2 has no sequence"]);
}

#[test]
fn each_cell_of_several_columns_is_a_record() {
    assert_reads("gene,forward,reverse\na,ACGTAC,TTGACA", "a_forward=ACGTAC a_reverse=TTGACA", &[]);
    assert_reads(
        "a\tACGTAC\tTTGACA\nb\tGGCCAA\tNA",
        "a_1=ACGTAC a_2=TTGACA b_1=GGCCAA",
        &["but `NA`"],
    );
    assert_reads("S1 ACGTACGTAC TTGACATTGA", "S1_1=ACGTACGTAC S1_2=TTGACATTGA", &[]);
    assert_reads(
        "ACGTAC,TTGACA\nGGCCAA,AACCGG",
        "0_1=ACGTAC 0_2=TTGACA 1_1=GGCCAA 1_2=AACCGG",
        &[],
    );
    assert_reads("TATA,TATAAAGG\nGATA,WGATARAA", "TATA=TATAAAGG GATA=WGATARAA", &[]);
    let (batch, _) = try_read(b"a b,ACGTAC,TTGACA\n").unwrap();
    assert_eq!(batch.text(1), b">a_b_2\nTTGACA\n");
}

#[test]
fn a_placeholder_is_no_sequence() {
    for word in ["NA", "TBD", "n/a", "#N/A", "NaN", "-", "pending"] {
        let table = format!("a,{word}\nb,ACGTAC\nc,{word}\nd,{word}");
        assert_reads(
            table,
            "a= b=ACGTAC c= d=",
            &[&format!("line 1 has no sequence in column 2, but `{word}`")],
        );
    }
}

#[test]
fn rows_are_named_by_the_column_that_tells_them_apart() {
    assert_reads("plate A,fwd,AGAGTTTGATCM\nplate A,rev,ggttaccttgtt", RECORDS, &[]);
    assert_reads("Plate name,Oligo name,Seq\nP,fwd,AGAGTTTGATCM\nP,rev,ggttaccttgtt", RECORDS, &[]);
    assert_reads("well,name,seq\nA1,p,ACGTAC\nA2,p,TTGACA", "p=ACGTAC p=TTGACA", &[]);
    assert_reads("p,ACGTAC,55\np,TTGACA,56", "p=ACGTAC p=TTGACA", &[]);
}

#[test]
fn the_user_s_columns_overrule_the_guess() {
    let chosen = |name: Option<&str>, sequence: Option<&str>| {
        let mut params = Params::default();
        (params.name_column, params.sequence_column) =
            (name.map(Into::into), sequence.map(Into::into));
        ReadOptions::new(&params, Alphabet::Auto)
    };
    let table = "well;name;left;right;tag\nA1;a;ACGTAC;TTGACA;FLE\nA2;b;GGCCAA;AACCGG;PEP\n";
    for (name, sequence, records) in [
        (None, Some("Right"), "a=TTGACA b=AACCGG"),
        (Some("1"), Some("3"), "A1=ACGTAC A2=GGCCAA"),
        (Some("well"), None, "A1_left=ACGTAC A1_right=TTGACA A2_left=GGCCAA A2_right=AACCGG"),
        (None, Some("right,3"), "a_right=TTGACA a_left=ACGTAC b_right=AACCGG b_left=GGCCAA"),
        (None, Some("tag"), "a=FLE b=PEP"),
    ] {
        assert_reads_as(&chosen(name, sequence), table, records, &[]);
    }
    assert_reads_as(&chosen(None, Some("2")), "a,FLE,x\nb,PEP,y", "a=FLE b=PEP", &[]);
    assert_reads_as(&chosen(Some("x"), Some("9")), ">a\nAC", "a=AC", &[]);
    for (name, sequence) in [
        (Some("gene"), None),
        (Some("0"), None),
        (Some("6"), None),
        (None, Some("oligo")),
        (None, Some("9")),
    ] {
        assert_refused_as(&chosen(name, sequence), table, "the table has no such column");
    }
    let options = chosen(None, Some("4"));
    assert_reads_as(&options, table, "a=TTGACA b=AACCGG", &[]);
    let note = "in: a table, with names in column 2 (`name`) and sequences in column 4 (`right`)";
    assert_eq!(options.tables(), [note]);
}
