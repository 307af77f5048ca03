//! FASTA, FASTQ and bare lines, as people and programs save them.

use swsieve_formats::Batch;

use crate::{assert_reads, assert_refused, show, try_read};

const FASTA: &str = ">a first\nACGTAC\nGT\n>empty\n>b\tsecond\nttgca\n";
const FASTQ: &str =
    "@a first\nACGTACGT\n+\n@IIIIII+\n@empty\n\n+\n\n@b\tsecond\nttgca\n+b\tsecond\n#!;II\n";
const RECORDS: &str = "a=ACGTACGT empty= b=ttgca";

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_way_of_saving_reads_alike() {
    for text in [FASTA, FASTQ] {
        for line_end in ["\n", "\r\n", "\r", "\r\r\n", "\n\n", " \t\n"] {
            let text = text.replace('\n', line_end);
            let marked = format!("\u{feff}{text}");
            assert_reads(&text, RECORDS, &[]);
            assert_reads(text.trim_end(), RECORDS, &[]);
            assert_reads(format!("\n \n# note\n;note\n!note\n{text}\n\n# end"), RECORDS, &[]);
            assert_reads(marked.repeat(2), &[RECORDS; 2].join(" "), &[]);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_reads(utf16(&marked, unit), RECORDS, &[]);
                assert_reads(utf16(&text, unit), RECORDS, &[]);
            }
        }
    }
}

#[test]
fn empty_input_has_no_records() {
    for text in ["", "\n\n", "\u{feff}", "# nothing\n"] {
        assert_reads(text, "", &[]);
    }
    assert_reads(">a ACGT\n>b ACGT", "a= b=", &["every record is empty"]);
}

#[test]
fn sequence_lines_may_have_layout_comments_dots_and_gaps() {
    assert_reads(
        ">a\n        1 acgtacgtac gt\u{a0}a\n;x\n#y\n!z\n 14 C.N*\t17\n",
        "a=acgtacgtacgtaC.N*",
        &[],
    );
    assert_reads("  >a\n  AC\n  > b c\n  GT\n", "a=AC b=GT", &[]);
    assert_reads(">a\n-AC--G\n>b\n---\n", "a=ACG b=", &["coordinates count letters only"]);
}

#[test]
fn headers_may_be_in_any_encoding() {
    assert_reads(">é😀 x\nA\n>\nC\n>n\u{a0}b\nG", "é😀=A =C n=G", &[]);
    assert_reads(b">caf\xe9\x80 x\nA\n>\xc3\xa9 caf\xe9\nC", "café€=A é=C", &[]);
    assert_reads(utf16("\u{feff}>é😀\nA", u16::to_le_bytes), "é😀=A", &[]);
    assert_refused(b"\xff\xfe>\0a\0\n\0A", "UTF-16 text is truncated");
}

#[test]
fn a_title_is_skipped_but_a_sequence_is_not() {
    for title in ["Primers\n", "Data\n", "My primers, 2024\n\nby the lab\n", "NAME\tSEQUENCE\n"] {
        assert_reads(format!("{title}{FASTA}"), RECORDS, &["from line 1"]);
        assert_reads(format!("{title}{FASTQ}"), RECORDS, &["from line 1"]);
    }
    for lost in ["ACGTTGCA", "1 acgtacgtac gt", "MKTAYIAKQRQISFVKSHFSRQLEE", "p1,ACGTACGT", "+"] {
        assert_refused(format!("title\n{lost}\n{FASTA}"), "line 2: a sequence stands above");
    }
}

#[test]
fn one_bare_line_is_a_record_and_several_long_ones_are_refused() {
    for (line, letters) in
        [("ACGTNN", "ACGTNN"), ("\n mkv*\r\n\n# x", "mkv*"), ("1 ACG TTG A", "ACGTTGA")]
    {
        assert_reads(line, &format!("0={letters}"), &[]);
    }
    let long = "ACGTT".repeat(10);
    for text in [format!("{long}\n\nGGCC\n"), "1 acgtacgtac gt\n\n13 ttga".into()] {
        assert_refused(text, "line 3: several lines of letters without a header");
    }
    assert_refused("ACGT\n".repeat(300) + &long, "line 301: several lines");
    for text in ["is that so", "hello world", "primer1", "Primers\nof mine"] {
        assert_refused(text, "line 1: ");
    }
}

#[test]
fn short_bare_lines_are_a_list() {
    for text in
        ["ACGTAC\n\nTTGACA", "Barcode\nACGTAC\nTTGACA\n", "\"ACGTAC\",,\r\n,,\r\n# x\nTTGACA,,"]
    {
        assert_reads(text, "ACGTAC=ACGTAC TTGACA=TTGACA", &[]);
    }
    assert_reads("ACGTAC-1\nTTGACA-1\n", "ACGTAC-1=ACGTAC TTGACA-1=TTGACA", &[]);
    assert_reads("ACGTAC-1\n", "0=ACGTAC", &[]);
    assert_reads("SIINFEKL\nGILGFVFTL\n", "SIINFEKL=SIINFEKL GILGFVFTL=GILGFVFTL", &[]);
    assert_refused("ACGTAC\n".repeat(300) + "a,ACGT", "line 301: `a,ACGT` is not one sequence");
}

#[test]
fn dots_are_padding_only_beside_gaps() {
    let (padding, gaps) = ("dropped as padding", "gap marks");
    assert_reads(">a\n...AC-G..\n>b\n.T.\n", "a=ACG b=T", &[padding, gaps]);
    assert_reads(">a\n..AC\n>b\nA-C.\n", "a=AC b=AC", &[padding, gaps]);
    assert_reads(">a\n..AC\n>b-c\nAC.\n", "a=..AC b-c=AC.", &[]);
    assert_reads("@a\nA.-C\n+\nIIII\n", "a=A.C", &[gaps]);
    let far = "A".repeat(1 << 20);
    let text = format!(">a\n.{far}\n>b\nA-C\n");
    assert_reads(text, &format!("a=.{far} b=AC"), &[gaps, "dots were counted"]);
}

#[test]
fn fastq_may_be_wrapped() {
    let (batch, _) = try_read(b"@a x\nAC\nG-T\nA\n+a x\n@\n+BC\n@E\n@b\n-T\n+\n!~").unwrap();
    assert_eq!(show(&batch), "a=ACGTA b=T");
    let qualities: Vec<_> = batch.records().map(|record| record.qualities.unwrap()).collect();
    assert_eq!(qualities, [&b"@+B@E"[..], b"~"]);
}

#[test]
fn faults_name_the_record_the_line_and_the_cause() {
    for (text, message) in [
        (">a\nAC\n>b c\nAC\nA?C", "record 2 (`b`), line 5: `?` is not a sequence letter"),
        (">a\nAC>b\nAC", "line 2: `>` is not a sequence letter; a header must start its own line"),
        (">a\nAC\0\0", "line 2: the byte 0x00"),
        (">a\n3'-AC-5'", "leave out marks such as 5' and 3'"),
        (">a\nАС", "the character U+0410"),
        (">a\nAC\n@b\nAC\n+\nII", "line 3: `@` is not a sequence letter; is FASTQ"),
        ("@a\nAC\n+b\nII\n", "record 1 (`a`), line 3: the `+` line names a different read"),
        ("@a\nAC\n@a\nAC\n+\nII\n", "line 3: a header stands where `+` is expected"),
        ("@a\nAC\n+\nIII\n", "line 4: 2 letters have 3 qualities"),
        ("@a\nACG\n+\nII\n@b c\nA\n+\nI\n", "line 5: 3 letters have only 2 qualities"),
        ("@a\nAC\n+\n\n@bb\nA\n+\nI\n", "line 5: 2 letters have only 0 qualities"),
        ("@a\nACG\n+\nI I\n", "line 4: a space is not a quality"),
        ("@a\nACG\n+\nI\tI\n", "a tab is not a quality"),
        ("@a\nACG\n+\nI\x7fI\n", "the byte 0x7f is not a quality"),
        ("@a\nA C\n+\nI I\n", "line 2: a space is not a sequence letter"),
        ("@a\nT012\n+\nIIII\n", "`0` is not a sequence letter"),
        ("@a\nA\n+\nI\n>b\nA\n", "record 2, line 5: a FASTQ record starts with `@`, not with `>`"),
        ("CRAM\x03\0", "but CRAM"),
        ("\x7fELF\x02\0\0\0\n>a\n", "binary data"),
    ] {
        assert_refused(text, message);
    }
}

#[test]
fn fastq_cut_anywhere_within_a_record_is_truncated() {
    let record = "@read\nACGT\n+read\nIIII";
    for length in 1..record.len() {
        assert_refused(format!("{record}\n{}", &record[..length]), "truncated");
    }
}

#[test]
fn text_is_cleaned_as_sequence_lines_are() {
    let mut batch = Batch::new("queries");
    batch.push_text("a b", "1 acg t\r\n5 N.*").unwrap();
    assert!(batch.warnings().is_empty());
    batch.push_text("c", "A-C").unwrap();
    let error = batch.push_text("d", "ACé").unwrap_err().to_string();
    assert!(error.starts_with("queries, record 3 (`d`): the character U+00E9 is not"), "{error}");
    assert_eq!((show(&batch), batch.warnings().len()), ("a b=acgtN.* c=AC".into(), 1));
    assert_eq!(batch.letters(), b"acgtN.*AC");
}
