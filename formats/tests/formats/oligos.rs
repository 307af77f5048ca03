//! Queries in the notation of order sheets.

use swsieve_formats::ReadOptions;
use swsieve_proto::{Alphabet, Params, Side};

use crate::{assert_reads, assert_reads_as, assert_refused, assert_refused_as, show, try_read_as};

fn queries(alphabet: Alphabet) -> ReadOptions {
    ReadOptions::new(&Params::default(), alphabet).of(Side::Queries)
}

#[test]
fn marks_give_their_bases_and_one_warning_in_every_form() {
    let options = queries(Alphabet::Auto);
    for (text, bases) in [
        ("/5Phos/ACGTTGCAAC/3BHQ_1/", "ACGTTGCAAC"),
        ("/56-FAM/ACGTT/ZEN/GCAAC/3IABkFQ/", "ACGTTGCAAC"),
        ("ACGT/iMe-dC/TG/ideoxyI/AC/i2FU//3InvdT/", "ACGTCTGNACU"),
        ("A*C*GTTGCA*A*C", "ACGTTGCAAC"),
        ("ACGTTGCAACrGrGrG", "ACGTTGCAACGGG"),
        ("acgttgcaacrGrG+G", "ACGTTGCAACGGG"),
        ("mAmCrGrUrUrGrCrAdTdT", "ACGUUGCATT"),
        ("AC+GT+TGCAAC", "ACGTTGCAAC"),
        ("TAIACYTCIGGRTGICCRAARAAYCA", "TANACYTCNGGRTGNCCRAARAAYCA"),
        ("ACGT(A/C)TG(A/G/T)CA[C/T]", "ACGTMTGDCAY"),
        ("ACGTTGCAT5VN", "ACGTTGCATTTTTVN"),
        ("ACGTTGCA(CA)2(dT)3N{2}G(2)", "ACGTTGCACACATTTNNGG"),
        ("5'-6-FAM-ACGTTGCAAC-BHQ1-3'", "ACGTTGCAAC"),
        ("[Btn]ACG TTG CAA C", "ACGTTGCAAC"),
    ] {
        let records = format!("a={bases} b={bases}");
        let (first, second) = text.split_at(text.len() / 2);
        let wrapped =
            if text.contains('*') { format!("{first}\r\n;x\r\n{second}") } else { text.into() };
        for form in [
            format!(">a\n{text}\n  >b x\n{wrapped}\n\n"),
            format!("Name,Sequence,Scale\na,{text},100nm\nb,{text},25nm\n"),
        ] {
            assert_reads_as(&options, form, &records, &["the first is `a`"]);
        }
        let batch = options.batch("in", [("a", text), ("b", text)]).unwrap();
        assert_eq!((show(&batch), batch.warnings().len()), (records, 1));
    }
    assert_reads_as(&options, "ACGTTGCAT3VN", "0=ACGTTGCATTTVN", &["`T3`"]);
    assert_reads_as(&options, ">dT\nT4VN\n", "dT=TTTTVN", &["`T4`"]);
    assert_reads_as(&options, ">a\n5'-ACGT-3'\n", "a=ACGT", &[]);
}

#[test]
fn marks_of_unknown_bases_are_refused_by_name() {
    for (text, message) in [
        ("ACGTT/iSp18/GCAAC", "`/iSp18/` is a modification of unknown bases"),
        ("ACGTT(N:25252525)GCAAC", "`(N:25252525)` is a mark of unknown bases"),
        ("ACGTTGCAAT99999", "`T99999` is no repeat"),
        ("ACGTT*GC?AAC", "`?` is not a sequence letter"),
        ("ACGTTGCA...GGATCCAA", "`swsieve trim` cuts such linked adapters off, and `swsieve pcr`"),
    ] {
        for form in [format!(">a\n{text}\n"), format!("a,{text}\n")] {
            assert_refused_as(&queries(Alphabet::Auto), &form, "record 1 (`a`), line ");
            assert_refused_as(&queries(Alphabet::Auto), &form, message);
        }
    }
}

#[test]
fn letters_that_only_look_like_marks_stay() {
    let long = format!("{}rGI...T", "ACGTT".repeat(60));
    for letters in [
        "GTGyCAGCmGCCGCGG",
        "AGAGTTTGATCmTGGC",
        "acgtrGGATCC",
        "AC.GT...TTGA",
        "ACGTTGCAACGT*",
        &long,
    ] {
        assert_reads_as(
            &queries(Alphabet::Auto),
            format!(">a\n{letters}\n"),
            &format!("a={letters}"),
            &[],
        );
    }
    let numbered = ">a\n1 ACGTACGTAC10\n11ACG 13\n";
    assert_reads_as(&queries(Alphabet::Auto), numbered, "a=ACGTACGTACACG", &[]);
    // The file is protein, so its last record is too.
    let peptides = ">a\nMKTAYIAKQRQISFVKSHFSRQLEE\n>b\nGATTACAGATTACAI*G\n";
    let records = "a=MKTAYIAKQRQISFVKSHFSRQLEE b=GATTACAGATTACAI*G";
    assert_reads_as(&queries(Alphabet::Auto), peptides, records, &[]);
    assert_reads_as(&queries(Alphabet::Auto), ">a\nGAIVTAK\n", "a=GAIVTAK", &[]);
    assert_reads_as(&queries(Alphabet::Dna), ">a\nGAIVTAK\n", "a=GANVTAK", &["`I`"]);
    assert_reads_as(&queries(Alphabet::Protein), ">a\nGATTACAGATTACAI\n", "a=GATTACAGATTACAI", &[]);
    let read = "@a\nACGTrG...ACGT\n+\nIIIIIIIIIIIII\n";
    assert_reads_as(&queries(Alphabet::Auto), read, "a=ACGTrG...ACGT", &[]);
}

#[test]
fn targets_have_no_marks_and_a_set_only_those_that_no_target_could_hold() {
    assert_reads(">a\nACGTrGrG...TTGA\n", "a=ACGTrGrG...TTGA", &[]);
    assert_refused(">a\n/5Phos/ACGT\n", "`/` is not a sequence letter");
    assert_reads_as(&ReadOptions::of_set(), ">a\n/5Phos/ACGTrG\n", "a=ACGTG", &["`/5Phos/`"]);
    for (letters, message) in
        [("ACGTrGrG", "`rG` is an order sheet's mark"), ("ACGT...TTGA", "swsieve pcr")]
    {
        let (set, _) =
            try_read_as(&ReadOptions::of_set(), format!(">a\n{letters}").as_bytes()).unwrap();
        assert_eq!(show(&set), format!("a={letters}"));
        assert!(set.refuse_marks().unwrap_err().to_string().contains(message));
    }
}
