//! SAM and BAM as input. `tests/test_input_forms.py` compares them with `samtools fastq`.

use swsieve_formats::{InputForm, Limits, Reader};

use crate::{EVERYTHING, assert_reads, assert_refused, compression::compress, try_read};

const HEADER: &str = "@HD\tVN:1.6\n@SQ\tSN:chr\tLN:99\n";
/// Name, flags, bases and qualities.
const RECORDS: [(&str, u16, &str, &str); 6] = [
    ("a", 4, "ACGTN", "!#5I~"),
    ("b", 0x51, "AACRG", "12345"),
    ("b", 0x141, "TT", "II"),
    ("b", 0x81, "GGT", "*"),
    ("c", 0x800, "CC", "II"),
    ("d", 4, "*", "*"),
];
const FASTQ: &str = "@a\nACGTN\n+\n!#5I~\n@b/1\nCYGTT\n+\n54321\n@b/2\nGGT\n+\n\"\"\"\n@d\n\n+\n\n";

fn sam_record((name, flags, bases, qualities): (&str, u16, &str, &str)) -> String {
    format!("{name}\t{flags}\t*\t0\t0\t*\t*\t0\t0\t{bases}\t{qualities}\tRG:Z:x\n")
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes(), bytes].concat()
}

fn bam_header() -> Vec<u8> {
    [b"BAM\x01", &sized(HEADER.as_bytes())[..], &[1, 0, 0, 0], &sized(b"chr\0"), &[99, 0, 0, 0]]
        .concat()
}

fn bam_record((name, flags, bases, qualities): (&str, u16, &str, &str)) -> Vec<u8> {
    let codes: Vec<u8> =
        bases.chars().filter_map(|c| Some("=ACMGRSVTWYHKDBN".find(c)? as u8)).collect();
    let mut record = vec![0; 32];
    record[8] = name.len() as u8 + 1;
    record[14..16].copy_from_slice(&flags.to_le_bytes());
    record[16] = codes.len() as u8;
    record.extend(name.bytes().chain([0]));
    record.extend(codes.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0)));
    record.extend(
        (0..codes.len())
            .map(|at| if qualities == "*" { 0xff } else { qualities.as_bytes()[at] - 33 }),
    );
    sized(&[&record[..], b"RGZx\0"].concat())
}

fn bam() -> Vec<u8> {
    [bam_header(), RECORDS.map(bam_record).concat()].concat()
}

#[test]
fn primary_records_are_read_as_sequenced() {
    let records = RECORDS.map(sam_record).concat();
    let sam = format!("{HEADER}{records}");
    let (fastq, _) = try_read(FASTQ.as_bytes()).unwrap();
    for input in [
        sam.replace('\n', "\r\n").into(),
        sam.into(),
        records.into(),
        compress("a.bgz", &bam()),
        bam(),
    ] {
        assert_eq!(try_read(&input), Ok((fastq.clone(), Vec::new())));
    }
    assert_reads(HEADER, "", &[]);
    assert_reads(bam_header(), "", &[]);
    assert_reads("@HD\tx\nAC\n+\nII\n", "HD=AC", &[]);
}

#[test]
fn stored_text_has_the_header_and_the_tags() {
    let sam = format!("{HEADER}{}", RECORDS.map(sam_record).concat());
    let primary = [RECORDS[0], RECORDS[1], RECORDS[3], RECORDS[5]];
    for (input, form, header, records) in [
        (
            sam.into(),
            InputForm::Sam,
            HEADER.into(),
            primary.map(|record| sam_record(record).into()),
        ),
        (bam(), InputForm::Bam, bam_header(), primary.map(bam_record)),
    ] {
        let mut reader = Reader::new(&input[..], "in", EVERYTHING).with_stored_text();
        assert_eq!((reader.form().unwrap(), reader.header()), (form, &header[..]));
        let batch = reader.read_all().unwrap();
        assert_eq!([0, 1, 2, 3].map(|record| batch.text(record).to_vec()), records);
    }
}

#[test]
fn cut_and_damaged_records_are_errors() {
    let (header, record) = (bam_header(), bam_record(RECORDS[0]));
    let whole = [&header[..], &record].concat();
    for length in (4..whole.len()).filter(|&length| length != header.len()) {
        assert_refused(&whole[..length], "the BAM data is truncated");
    }
    for at in [8, 12, 16, 19] {
        let mut damaged = whole.clone();
        damaged[header.len() + 4 + at] = 200;
        assert_refused(damaged, "record 1: the BAM record is damaged");
    }
    assert_refused(whole.repeat(2), "a second BAM file");
    let limits = Limits { record_bytes: 10, ..Limits::default() };
    let error =
        Reader::new(&whole[..], "in", EVERYTHING).with_limits(limits).read_all().unwrap_err();
    assert!(error.to_string().ends_with("longer than 40 bytes"), "{error}");

    let line = sam_record(RECORDS[0]);
    for length in 1..line.find('~').unwrap() {
        assert_refused(format!("{HEADER}{}", &line[..length]), "line 3: ");
    }
    assert_refused(sam_record(("a", 0, "A=G", "*")), "`=` stands for a base of the reference");
    assert_refused(sam_record(("a", 0, "A?G", "*")), "`?` is not a sequence letter");
}
