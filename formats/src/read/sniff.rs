//! Tells the forms of input apart, and passes what stands above the first record.

use std::io;

use super::{
    Form, Keep,
    columns::{self, Columns},
    fasta::{Fasta, SEVERAL_BARE_LINES},
    fastq::Fastq,
    lines::{Lines, starts_comment},
    looks::{Look, is_sequence_line, look, without_numbers},
    parser::Parser,
    rows::DELIMITERS,
    table::Table,
};
use crate::{
    bytes::encoding::{BOM, decode},
    error::{excerpt, malformed},
};

/// Without a header on the first line, this much text decides the form.
const SAMPLE_BYTES: usize = 1 << 20;

/// How files that users mistake for sequences start.
const OTHER_FORMATS: [(&[u8], &str); 12] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document; save it as text or CSV"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (b"%PDF", "a PDF document"),
    (b"BAM\x01", "BAM; convert it with `samtools fastq`"),
    (b"CRAM\x03", "CRAM; convert it with `samtools fastq`"),
    (b"@HD\tVN:", "SAM; convert it with `samtools fastq`"),
    (b"@SQ\tSN:", "SAM; convert it with `samtools fastq`"),
    (b"LOCUS   ", "GenBank; export it as FASTA"),
    (b"ID   ", "EMBL or UniProt text; export it as FASTA"),
    (b"<!DOCTYPE", "a web page"),
    (b"\x1f\x8b", "compressed twice; decompress it once"),
];

/// A line of the sample that is neither blank nor a comment.
struct Line<'a> {
    number: u64,
    bytes: &'a [u8],
}

enum Finding {
    /// FASTA or FASTQ, perhaps below a title.
    Headers {
        first: u64,
        title: Option<u64>,
    },
    Table(Columns),
    BareLine(u64),
    Fault(u64, String),
}

pub(super) fn find_form(parser: &mut Parser, keep: Keep) -> io::Result<Form> {
    let lines = &mut parser.lines;
    if lines.ahead(BOM.len())?.starts_with(BOM) {
        lines.advance(BOM.len());
    }
    let start = lines.ahead(16)?;
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(malformed(format!("this is not FASTA or FASTQ but {what}")));
    }
    let finding = if matches!(start.first(), None | Some(b'>' | b'@')) {
        Finding::Headers { first: 1, title: None }
    } else {
        let sample = lines.ahead(SAMPLE_BYTES + 1)?;
        examine(&sample[..sample.len().min(SAMPLE_BYTES)], sample.len() <= SAMPLE_BYTES)?
    };
    match finding {
        Finding::Headers { first, title } => {
            skip_title(parser, title, first)?;
            match parser.lines.skip_filler()? {
                None | Some(b'>') => Ok(Form::Fasta(Fasta::new())),
                Some(b'@') => Ok(Form::Fastq(Fastq::new(keep.qualities))),
                Some(_) => Err(malformed("a header, starting with `>` or `@`, is expected")),
            }
        }
        Finding::Table(columns) => {
            skip_title(parser, columns.title_line, columns.first_line)?;
            Ok(Form::Table(Table::new(columns)))
        }
        Finding::BareLine(line) => skip_to(lines, line).map(|()| Form::Fasta(Fasta::bare_line())),
        Finding::Fault(line, cause) => skip_to(lines, line).and(Err(malformed(cause))),
    }
}

fn examine(sample: &[u8], is_whole: bool) -> io::Result<Finding> {
    let lines = significant_lines(sample);
    let last_plus = lines.iter().rposition(|line| line.bytes[0] == b'+');
    let header = (0..lines.len()).find(|&at| match lines[at].bytes[0] {
        b'>' => true,
        b'@' => at == 0 || last_plus > Some(at),
        _ => false,
    });
    let above = &lines[..header.unwrap_or(lines.len())];
    if let Some(line) = above.iter().find(|line| line.bytes.contains(&0)) {
        return Ok(Finding::Fault(line.number, "this is binary data, not FASTA or FASTQ".into()));
    }
    let lost_above = |first_record: u64| {
        let mut skipped = above.iter().take_while(|line| line.number < first_record);
        let cause = "a sequence stands above the first record: is its header or name missing?";
        skipped
            .find(|line| holds_data(line.bytes))
            .map(|line| Finding::Fault(line.number, cause.into()))
    };
    if let Some(first) = header.map(|at| lines[at].number) {
        let title = above.first().map(|line| line.number);
        return Ok(lost_above(first).unwrap_or(Finding::Headers { first, title }));
    }
    if let Some(columns) = columns::find(sample)? {
        return Ok(lost_above(columns.first_line).unwrap_or(Finding::Table(columns)));
    }
    Ok(match &lines[..] {
        [] => Finding::Headers { first: 1, title: None },
        [line] if is_bare(line.bytes, is_whole) => Finding::BareLine(line.number),
        [first, second, ..] if is_bare(first.bytes, true) && is_bare(second.bytes, true) => {
            Finding::Fault(second.number, SEVERAL_BARE_LINES.into())
        }
        [line, ..] if decode(line.bytes).contains(DELIMITERS) => Finding::Fault(
            line.number,
            "this is not FASTA or FASTQ, and as a table it has no column of sequences".into(),
        ),
        [line, ..] => Finding::Fault(
            line.number,
            format!(
                "{} starts neither FASTA (`>name`), FASTQ (`@name`) nor a table of names and \
                 sequences separated by tabs, commas or semicolons",
                excerpt(&decode(line.bytes))
            ),
        ),
    })
}

fn significant_lines(mut sample: &[u8]) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    for number in 1.. {
        let length = memchr::memchr2(b'\n', b'\r', sample).unwrap_or(sample.len());
        let (mut bytes, rest) = sample.split_at(length);
        while let Some(rest) =
            [b" ", b"\t", BOM].iter().find_map(|blank| bytes.strip_prefix(*blank))
        {
            bytes = rest;
        }
        if bytes.first().is_some_and(|&first| !starts_comment(first)) {
            lines.push(Line { number, bytes });
        }
        let Some(rest) = rest.strip_prefix(b"\r\n").or(rest.get(1..)) else { break };
        sample = rest;
    }
    lines
}

/// Whether a line is part of a record, and so must not be skipped as a title.
fn holds_data(line: &[u8]) -> bool {
    let line = decode(line);
    line.trim() == "+" || line.split(DELIMITERS).any(is_sequence_line)
}

/// Whether a line is a sequence and nothing else: a name in front must not become letters.
fn is_bare(line: &[u8], is_whole: bool) -> bool {
    // The sample may end within a character.
    let line = if is_whole { decode(line) } else { String::from_utf8_lossy(line) };
    let line = without_numbers(line.trim_end_matches(char::REPLACEMENT_CHARACTER));
    let mut words = line.split(' ');
    let first = words.next().unwrap_or_default().len();
    let is_one_word_or_groups = words.all(|word| word.len() <= first);
    let unknown_letters = !line.is_empty() && line.bytes().all(crate::letters::is_letter);
    is_one_word_or_groups && (look(&line) > Look::Other || unknown_letters)
}

fn skip_title(parser: &mut Parser, title: Option<u64>, first_record: u64) -> io::Result<()> {
    if let Some(line) = title {
        skip_to(&mut parser.lines, line)?;
        let text = excerpt(&decode(parser.lines.rest_of_line("title", SAMPLE_BYTES)?));
        parser
            .warnings
            .push(format!("skipped the text above the first record, from line {line}: {text}"));
    }
    skip_to(&mut parser.lines, first_record)
}

fn skip_to(lines: &mut Lines, number: u64) -> io::Result<()> {
    (lines.number..number).try_for_each(|_| lines.skip_line())
}
