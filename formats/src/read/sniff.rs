//! Tells the forms of input apart, and passes what stands above the first record.

use std::{
    borrow::Cow,
    io::{self, Cursor},
};

use super::{
    Grammar, Keep, ReadOptions,
    bam::{self, Bam},
    fasta::{Fasta, SEVERAL_BARE_LINES},
    fastq::Fastq,
    flat::{Dialect, Flat},
    lines::{Lines, split_lines, starts_comment},
    list::{self, List},
    looks::{Look, is_sequence_line, look, without_numbers},
    parser::Parser,
    sam::{self, Sam},
    table::{Columns, DELIMITERS, Table},
    workbook,
};
use crate::{
    bytes::encoding::{BOM, decode},
    error::{excerpt, malformed},
};

/// Without a header on the first line, this much text decides the form.
const SAMPLE_BYTES: usize = 1 << 20;
/// The lines that tell whether text is a list.
const LIST_LINES: usize = 200;

/// How files that users mistake for sequences start.
const OTHER_FORMATS: [(&[u8], &str); 7] = [
    (b"\xd0\xcf\x11\xe0", "an old or protected Office document; save it as .xlsx or CSV"),
    (b"{\\rtf", "rich text; save it as plain text"),
    (b"%PDF", "a PDF document"),
    (b"CRAM\x02", "CRAM; convert it with `samtools fastq`"),
    (b"CRAM\x03", "CRAM; convert it with `samtools fastq`"),
    (b"<!DOCTYPE", "a web page"),
    (b"\x1f\x8b", "compressed twice; decompress it once"),
];

/// A line of the sample that is neither blank nor a comment.
struct Line<'a> {
    number: u64,
    bytes: &'a [u8],
}

/// What the text is, from which line on, and the line of a title above that.
struct Finding {
    what: What,
    first: u64,
    title: Option<u64>,
}

enum What {
    /// FASTA, FASTQ or SAM.
    Headers,
    SamRecords,
    Flat(Dialect),
    Table(Columns),
    List(List),
    BareLine,
    Fault(String),
}

impl What {
    fn at(self, first: u64) -> Finding {
        Finding { what: self, first, title: None }
    }
}

/// Leaves the parser at the first record. `origin` is for the note on a table.
pub(super) fn find_grammar(
    parser: &mut Parser,
    keep: Keep,
    options: &ReadOptions,
    origin: &str,
) -> io::Result<Grammar> {
    let lines = &mut parser.lines;
    if lines.ahead(4)?.starts_with(bam::MAGIC) {
        return Ok(Grammar::Bam(Bam::new(lines, keep.qualities)?));
    }
    if lines.buffered().starts_with(workbook::MAGIC) {
        lines.make_binary();
        let limit = parser.limits.workbook_bytes.min(parser.limits.bytes);
        let file = lines.exactly_ahead((limit as usize).saturating_add(1))?;
        *lines = Lines::new(Box::new(Cursor::new(workbook::first_sheet(file, limit)?)), keep.text);
    }
    if lines.ahead(BOM.len())?.starts_with(BOM) {
        lines.advance(BOM.len());
    }
    let start = lines.ahead(16)?;
    if let Some((_, what)) = OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(malformed(format!("this is not FASTA or FASTQ but {what}")));
    }
    let Finding { what, first, title } = if matches!(start.first(), None | Some(b'>' | b'@')) {
        What::Headers.at(1)
    } else {
        let sample = lines.ahead(SAMPLE_BYTES + 1)?;
        let (is_whole, sample) =
            (sample.len() <= SAMPLE_BYTES, &sample[..sample.len().min(SAMPLE_BYTES)]);
        let finding = examine(sample, is_whole, options)?;
        match &finding.what {
            What::Table(columns) => parser.marks = columns.marks(sample, options),
            What::List(list) => {
                let rows = first_lines(&significant_lines(sample));
                let rows = rows.iter().skip(list.is_headed.into());
                parser.marks = options.marks(rows.map(|row| list::sequence(row)));
            }
            _ => {}
        }
        finding
    };
    skip_title(parser, title, first)?;
    Ok(match what {
        What::Headers => match parser.lines.skip_filler()? {
            None | Some(b'>') => Grammar::Fasta(Fasta::new(parser, false, options)?),
            Some(b'@') if sam::is_header(parser.lines.ahead(8)?) => {
                Grammar::Sam(Sam::new(parser, keep.qualities)?)
            }
            Some(b'@') => Grammar::Fastq(Fastq::new(keep.qualities)),
            Some(_) => return Err(malformed("a header, starting with `>` or `@`, is expected")),
        },
        What::SamRecords => Grammar::Sam(Sam::new(parser, keep.qualities)?),
        What::Flat(dialect) => {
            parser.lines.skip_filler()?;
            Grammar::Flat(Flat::new(dialect))
        }
        What::Table(columns) => {
            options.note_table(format!("{origin}: {}", columns.describe()));
            Grammar::Table(Box::new(Table::new(columns)))
        }
        What::List(list) => {
            options.note_table(format!("{origin}: a list, with one sequence a line"));
            Grammar::List(list)
        }
        What::BareLine => Grammar::Fasta(Fasta::new(parser, true, options)?),
        What::Fault(cause) => return Err(malformed(cause)),
    })
}

fn examine(sample: &[u8], is_whole: bool, options: &ReadOptions) -> io::Result<Finding> {
    let lines = significant_lines(sample);
    let last_plus = lines.iter().rposition(|line| line.bytes[0] == b'+');
    let start = lines.iter().enumerate().find_map(|(at, line)| {
        let what = match line.bytes[0] {
            b'>' => What::Headers,
            b'@' if at == 0 || last_plus > Some(at) || sam::is_header(line.bytes) => What::Headers,
            _ if at == 0 && sam::is_record(line.bytes) => What::SamRecords,
            _ => What::Flat(Dialect::recognise(line.bytes)?),
        };
        Some((at, what))
    });
    let above = &lines[..start.as_ref().map_or(lines.len(), |(at, _)| *at)];
    if let Some(line) = above.iter().find(|line| line.bytes.contains(&0)) {
        return Ok(What::Fault("this is binary data, not FASTA or FASTQ".into()).at(line.number));
    }
    let unless_lost = |finding: Finding| {
        let mut skipped = above.iter().take_while(|line| line.number < finding.first);
        let cause = "a sequence stands above the first record: is its header or name missing?";
        let lost = skipped.find(|line| holds_data(line.bytes));
        lost.map_or(finding, |line| What::Fault(cause.into()).at(line.number))
    };
    if let Some((at, what)) = start {
        let title = above.first().map(|line| line.number);
        return Ok(unless_lost(Finding { what, first: lines[at].number, title }));
    }

    let texts = first_lines(&lines);
    let is_bare_line = matches!(&lines[..], [line] if is_bare(line.bytes, is_whole));
    let is_wrapped = matches!(&lines[..], [first, second, ..]
        if is_bare(first.bytes, true) && is_bare(second.bytes, true) && !are_counted(&texts));
    let list = List::recognise(&texts).filter(|_| !is_bare_line);
    let at_blanks = !is_bare_line && !is_wrapped && list.is_none();
    if let Some(columns) = Columns::find(sample, options, at_blanks)? {
        let (first, title, is_section) =
            (columns.first_line, columns.title_line, columns.is_section);
        let finding = Finding { what: What::Table(columns), first, title };
        // The settings of a sample sheet name its adapters.
        return Ok(if is_section { finding } else { unless_lost(finding) });
    }
    Ok(match (&lines[..], list) {
        ([], _) => What::Headers.at(1),
        ([line], _) if is_bare_line => What::BareLine.at(line.number),
        ([first, ..], Some(list)) => What::List(list).at(first.number),
        ([_, second, ..], _) if is_wrapped => {
            What::Fault(SEVERAL_BARE_LINES.into()).at(second.number)
        }
        ([line, ..], _) if decode(line.bytes).contains(DELIMITERS) => What::Fault(
            "this is not FASTA or FASTQ, and as a table it has no column of sequences; \
             if it has one, name it as sequence_column"
                .into(),
        )
        .at(line.number),
        ([line, ..], _) => What::Fault(format!(
            "{} starts neither FASTA (`>name`), FASTQ (`@name`), GenBank, EMBL, SAM nor a table \
             of names and sequences",
            excerpt(&decode(line.bytes))
        ))
        .at(line.number),
    })
}

fn significant_lines(sample: &[u8]) -> Vec<Line<'_>> {
    let lines = split_lines(sample).zip(1..).map(|(bytes, number)| Line { number, bytes });
    lines.filter(|line| line.bytes.first().is_some_and(|&first| !starts_comment(first))).collect()
}

fn first_lines<'a>(lines: &[Line<'a>]) -> Vec<Cow<'a, str>> {
    lines.iter().take(LIST_LINES).map(|line| decode(line.bytes)).collect()
}

/// Whether the lines start with 1, 2 and so on, as those of a list do, and not with positions.
fn are_counted(lines: &[Cow<'_, str>]) -> bool {
    let number = |line: &str| line.split_whitespace().next()?.parse::<u32>().ok();
    matches!((number(&lines[0]), number(&lines[1])), (Some(first), Some(second)) if second.abs_diff(first) == 1)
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
