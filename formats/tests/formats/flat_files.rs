//! GenBank and EMBL. `tests/test_input_forms.py` compares them with Biopython.

use swsieve_formats::{Batch, Reader, Source};

use crate::{EVERYTHING, assert_reads, assert_refused, try_read};

const GENBANK: &str = "\
LOCUS       pOne                      13 bp    DNA     circular SYN 01-JAN-2020
DEFINITION  a small plasmid,
            in two lines.
ACCESSION   ZZ000001 ZZ000002
VERSION     ZZ000001.3
FEATURES             Location/Qualifiers
     CDS             1..12
                     /note=\"what follows is no header:
                     >x ORIGIN
                     //\"
ORIGIN
        1 acgtacgtac gtn
//
";
const EMBL: &str = "\
ID   ZZ000001; SV 3; circular; DNA; STD; SYN; 13 BP.
XX
AC   ZZ000001; ZZ000002;
DE   a small plasmid,
DE   in two lines
FT   CDS             1..12
SQ   Sequence 13 BP;
     acgtacgtac gtn        13
//
";
const RECORD: &str = "ZZ000001.3=ACGTACGTACGTN";

#[test]
fn records_are_read_however_they_are_saved() {
    for text in [GENBANK, EMBL] {
        for line_end in ["\n", "\r\n", "\r", " \n", "\n\n"] {
            let text = text.replace('\n', line_end);
            assert_reads(text.trim_end(), RECORD, &[]);
            assert_reads(format!("\u{feff}{text}\n\u{feff}{text}"), &[RECORD; 2].join(" "), &[]);
        }
        assert_reads(format!("Release 260\n\n{text}"), RECORD, &["from line 1"]);
        assert_reads(text.replace("gtn", "gt"), &RECORD[..23], &["states 13 letters but holds 12"]);
        let (batch, _) = try_read(text.as_bytes()).unwrap();
        assert_eq!(batch.description(0), "a small plasmid, in two lines");
    }
    let unnumbered = GENBANK.replace("ZZ000001.3", ".").replace("ZZ000001 ZZ000002", ".");
    assert_reads(unnumbered, "pOne=ACGTACGTACGTN", &[]);
    let uniprot = "ID   ONE_TEST   Reviewed;   4 AA.\nAC   Z00001; Z00002;\nSQ   SEQUENCE   4 AA;\n     MKVL\n//\n";
    assert_reads(uniprot, "Z00001=MKVL", &[]);
}

#[test]
fn a_record_cut_anywhere_or_without_its_sequence_is_an_error() {
    for text in [GENBANK, EMBL] {
        for length in 1..text.len() - 1 {
            assert!(try_read(format!("{text}{}", &text[..length]).as_bytes()).is_err(), "{length}");
        }
        assert_refused(&text[..text.len() - 3], "record 1 (`ZZ000001.3`), line ");
        assert_refused(format!("{}{text}", &text[..text.len() - 3]), "truncated");
    }
    let contig = GENBANK.replace("ORIGIN\n        1 acgtacgtac gtn", "CONTIG      join(A.1:1..13)");
    assert_refused(contig, "states 13 letters but holds no sequence");
}

#[test]
fn text_is_fasta_or_as_stored_and_comes_in_pieces() {
    let text_of = |mut reader: Reader| {
        let mut all = Batch::default();
        while let Some(batch) = reader.next_batch(4).unwrap() {
            assert!(batch.letters().len() < 8);
            all.append(&batch);
        }
        String::from_utf8([all.text(0), all.text(1)].concat()).unwrap()
    };
    let twice = GENBANK.repeat(2);
    let reader = || Reader::new(twice.as_bytes(), "in", EVERYTHING);
    assert_eq!(
        text_of(reader()),
        ">ZZ000001.3 a small plasmid, in two lines\nACGTACGTACGTN\n".repeat(2)
    );
    assert_eq!(text_of(reader().with_stored_text()), twice);
}
