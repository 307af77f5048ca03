//! Each format's lines.

use swsieve_formats::{Layout, Row, Sink, Writer, WriterOptions, check_format};
use swsieve_proto::{Format, Hit, Params, Strand};

const FULL: Layout = Layout {
    statistics: true,
    margin: true,
    edits: false,
    dna: true,
    translated: None,
    columns: None,
    circular: false,
};

/// The reverse complement of the query's letters 1 to 9, `AACGTTGN`, on `aaGTAGCT`.
pub fn reverse_hit() -> Hit {
    let mut hit = Hit::default();
    (hit.query, hit.target, hit.strand, hit.score) = ("q".into(), "t".into(), Strand::Reverse, 7);
    (hit.query_start, hit.query_end, hit.query_len) = (Some(1), Some(9), 12);
    (hit.target_start, hit.target_end, hit.target_len) = (Some(95), Some(103), 200);
    (hit.identity, hit.cigar) = (Some(0.6667), Some("2=1I2=1X1=1D1=".into()));
    hit
}

pub fn row(hit: &Hit) -> Row<'_> {
    Row { hit, query: b"GNCAACGTTCCA", qualities: Some(b"abcdefghijkl"), target: b"aaGTAGCT" }
}

fn written(format: Format, hit: &Hit, layout: Layout, colour: bool) -> String {
    let mut writer = Writer::new(format, Vec::new(), WriterOptions { colour, references: None });
    writer.begin(layout).unwrap();
    writer.hit(row(hit)).unwrap();
    String::from_utf8(writer.finish().unwrap()).unwrap()
}

#[test]
fn each_format_follows_its_conventions() {
    let mut hit = reverse_hit();
    (hit.evalue, hit.bitscore, hit.margin, hit.target_index) =
        (Some(1.5e-20), Some(8.0), Some(2), 6);
    let fields = |format| written(format, &hit, FULL, false).replace('\t', " ");
    assert_eq!(
        fields(Format::Tsv),
        "query target strand score query_start query_end query_len target_start target_end \
         target_len identity cigar query_index target_index evalue bitscore margin\n\
         q t - 7 1 9 12 95 103 200 0.6667 2=1I2=1X1=1D1= 0 6 1.5e-20 8.0 2\n"
    );
    assert_eq!(serde_json::from_str::<Hit>(&fields(Format::Jsonl)).unwrap(), hit);
    assert_eq!(
        fields(Format::Paf),
        "q 12 1 9 - t 200 95 103 6 9 255 NM:i:3 AS:i:7 cg:Z:2=1I2=1X1=1D1=\n"
    );
    assert_eq!(fields(Format::Bed), "t 95 103 q 7 -\n");
    assert_eq!(fields(Format::Blast6), "q t 66.667 9 1 2 2 9 103 96 1.5e-20 8.0\n");
    assert_eq!(
        fields(Format::Pretty),
        "q (12) on t (200)\n\
         score 7, strand -, identity 6/9 (66.7%), gaps 2, E-value 1.5e-20, bits 8.0, margin 2\n\n\
         query    9 AACGTTG-N 2\n           || ||.| |\ntarget  96 aa-GTAGCT 103\n\n"
    );
    assert!(written(Format::Pretty, &hit, FULL, true).contains("GT\x1b[31mA\x1b[0mG"));
}

#[test]
fn pretty_counts_on_over_lines_and_long_gaps() {
    let mut hit = reverse_hit();
    (hit.strand, hit.cigar, hit.query_end) = (Strand::Forward, Some("1=120D1=".into()), Some(3));
    (hit.target_start, hit.target_end) = (Some(0), Some(122));
    let mut writer = Writer::new(Format::Pretty, Vec::new(), WriterOptions::default());
    writer.begin(FULL).unwrap();
    writer.hit(Row { target: &[b'A'; 122], ..row(&hit) }).unwrap();
    assert!(writer.hit(row(&hit)).is_err(), "these letters do not fit the CIGAR");
    let text = String::from_utf8(writer.finish().unwrap()).unwrap();
    let lines =
        text.lines().filter(|line| line.starts_with("query ") || line.starts_with("target"));
    let numbers = lines.flat_map(|line| line.split(' ').flat_map(str::parse::<u32>));
    assert_eq!(numbers.collect::<Vec<_>>(), [2, 2, 1, 60, 2, 2, 61, 120, 3, 3, 121, 122]);
}

#[test]
fn a_row_without_an_alignment_has_nulls() {
    let mut hit = Hit::default();
    (hit.query, hit.target, hit.query_len, hit.target_len) = ("q".into(), "t".into(), 12, 5);
    let last_line = |format| {
        let text = written(format, &hit, Layout::default(), false).replace('\t', " ");
        text.lines().last().unwrap_or_default().to_owned()
    };
    assert_eq!(last_line(Format::Tsv), "q t + 0 * * 12 * * 5 * * 0 0");
    assert_eq!(last_line(Format::Paf), "q 12 0 0 * * 0 0 0 0 0 0");
    assert_eq!(last_line(Format::Sam), "q 4 * 0 0 * * 0 0 GNCAACGTTCCA abcdefghijkl");
    assert_eq!(last_line(Format::Bed), "");
}

#[test]
fn ids_cannot_break_a_line() {
    use Format::*;
    for id in ["", "#a", "@a b\tc", "a\r\nb\0", "a\u{2028}b\u{85}", "\x1b[2J\"\\"] {
        let mut hit = reverse_hit();
        (hit.query, hit.target) = (id.into(), id.into());
        for format in [Tsv, Jsonl, Paf, Sam, Bed, Blast6, Pretty] {
            let shape = |hit: &Hit| -> Vec<_> {
                let splits = |c: char| {
                    c.is_control()
                        || c == '\u{2028}'
                        || (c == ' ' && !matches!(format, Tsv | Jsonl | Pretty))
                };
                let text = written(format, hit, FULL, false);
                let fields = |line: &str| line.split(splits).map(str::is_empty).collect::<Vec<_>>();
                let mark = match format {
                    Sam => '@',
                    Bed | Blast6 => '#',
                    _ => '\n',
                };
                text.lines().map(|line| (fields(line), line.starts_with(mark))).collect()
            };
            assert_eq!(shape(&hit), shape(&reverse_hit()), "{format} {id:?}");
        }
        assert_eq!(serde_json::from_str::<Hit>(&written(Jsonl, &hit, FULL, false)).unwrap(), hit);
    }
}

#[test]
fn formats_refuse_what_they_cannot_show() {
    let mut params = Params::default();
    assert_eq!(check_format(Format::Sam, &params), Ok(()));
    params.no_traceback = true;
    assert_eq!(check_format(Format::Jsonl, &params), Ok(()));
    assert!(check_format(Format::Bed, &params).unwrap_err().contains("needs coordinates"));
    let mut writer = Writer::new(Format::Blast6, Vec::new(), WriterOptions::default());
    assert!(
        writer.begin(Layout::default()).unwrap_err().to_string().contains("no known statistics")
    );
}
