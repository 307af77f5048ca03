//! The classic three-line alignment, with coordinates from 1 as in BLAST.

use std::{
    io::{self, Write},
    ops::Range,
};

use swsieve_proto::Side;

use super::{
    alignment::{Alignment, Column},
    line::{IdRule, Text},
};
use crate::{Layout, Row};

const COLUMNS_A_LINE: usize = 60;

const BOLD: &str = "\x1b[1m";
const RED: &str = "\x1b[31m";
const YELLOW: &str = "\x1b[33m";
const PLAIN: &str = "\x1b[0m";

pub(super) fn write(
    text: &mut Text,
    row: Row<'_>,
    layout: &Layout,
    colour: bool,
) -> io::Result<()> {
    let hit = row.hit;
    let (bold, plain) = if colour { (BOLD, PLAIN) } else { ("", "") };
    text.put(bold).id(&hit.query, IdRule::Field).put(plain).put(" (").int(hit.query_len);
    text.put(") on ").put(bold).id(&hit.target, IdRule::Field).put(plain);
    text.put(" (").int(hit.target_len).put(")\nscore ").int(hit.score);
    let Some(alignment) = Alignment::of(hit) else {
        text.put(", no alignment\n\n");
        return Ok(());
    };
    let counts = alignment.counts();
    text.put(", strand ").put(hit.strand.as_str());
    if let Some(frame) = hit.frame {
        text.put(", frame ").int(frame);
    }
    text.put(", identity ").int(counts.matches).put("/").int(counts.columns).put(" (");
    text.fixed(100.0 * counts.matches as f64 / counts.columns.max(1) as f64, 1).put("%), gaps ");
    text.int(counts.columns - counts.matches - counts.mismatches);
    if let (Some(evalue), Some(bitscore)) = (hit.evalue, hit.bitscore) {
        text.put(", E-value ").float(evalue).put(", bits ").float(bitscore);
    }
    if let Some(margin) = hit.margin {
        text.put(", margin ").int(margin);
    }
    if let Some(edits) = hit.edits {
        text.put(", edits ").int(edits);
    }
    text.put("\n\n");

    let digits = alignment.query.end.max(alignment.target.end).max(1).ilog10() as usize + 1;
    let translated = layout.translated.map(|(side, _)| side);
    let track = |side, label, letter, range: &Range<u64>| {
        let counts_down = alignment.reverse && side == translated.unwrap_or(Side::Queries);
        let (next, step) = if counts_down { (range.end, -1) } else { (range.start + 1, 1) };
        let width = if Some(side) == translated { 3 } else { 1 };
        Track { label, letter, next, step, width, digits, colour }
    };
    let query = track(Side::Queries, "query ", |column| column.query, &alignment.query);
    let target = track(Side::Targets, "target", |column| column.target, &alignment.target);
    match &layout.translated {
        Some(how) => paragraphs(text, alignment.translated_columns(row, how)?, query, target),
        None => paragraphs(text, alignment.columns(row)?, query, target),
    }
}

fn paragraphs(
    text: &mut Text,
    columns: impl IntoIterator<Item = Column>,
    mut query: Track,
    mut target: Track,
) -> io::Result<()> {
    let mut columns = columns.into_iter();
    let mut paragraph = [Column { operation: 0, query: 0, target: 0 }; COLUMNS_A_LINE];
    loop {
        let count = paragraph.iter_mut().zip(&mut columns).map(|(slot, next)| *slot = next).count();
        if count == 0 {
            return Ok(());
        }
        query.write(text, &paragraph[..count])?;
        write!(text.0, "{:1$}", "", query.label.len() + query.digits + 2)?;
        text.0.extend(paragraph[..count].iter().map(|column| match column.operation {
            b'=' => b'|',
            b'X' => b'.',
            _ => b' ',
        }));
        text.put("\n");
        target.write(text, &paragraph[..count])?;
        text.put("\n");
    }
}

/// The lines of one of the two sequences.
struct Track {
    label: &'static str,
    letter: fn(&Column) -> u8,
    /// The coordinate of its next letter.
    next: u64,
    step: i64,
    /// How many positions a letter takes: 3 if it stands for a codon.
    width: i64,
    digits: usize,
    colour: bool,
}

impl Track {
    fn write(&mut self, text: &mut Text, paragraph: &[Column]) -> io::Result<()> {
        let shown = paragraph.iter().filter(|column| (self.letter)(column) != b'-').count();
        let letters = self.width * shown as i64;
        let last = self.next.saturating_add_signed(self.step * (letters - 1));
        // A line of gaps alone shows the letter before it at both ends.
        let first = if letters == 0 { last } else { self.next };
        self.next = self.next.saturating_add_signed(self.step * letters);
        write!(text.0, "{} {first:>1$} ", self.label, self.digits)?;
        for run in paragraph.chunk_by(|a, b| a.operation == b.operation) {
            let (on, off) = match run[0].operation {
                b'X' if self.colour => (RED, PLAIN),
                b'I' | b'D' if self.colour => (YELLOW, PLAIN),
                _ => ("", ""),
            };
            text.put(on).0.extend(run.iter().map(self.letter));
            text.put(off);
        }
        text.put(" ").int(last).put("\n");
        Ok(())
    }
}
