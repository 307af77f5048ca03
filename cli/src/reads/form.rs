//! The forms in which reads are written.

use std::path::{Path, PathBuf};

use swsieve_formats::{Batch, Compression, bam};

use super::Subread;
use crate::{failure::Failure, output::extension};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// FASTQ for reads with qualities, else FASTA.
    AsRead,
    Fastq,
    Fasta,
    Bam {
        is_cut: bool,
    },
}

impl Form {
    /// The one that the files' names ask for.
    pub fn of<'a>(paths: impl Iterator<Item = &'a PathBuf>, is_cut: bool) -> Result<Self, Failure> {
        let mut chosen = Self::AsRead;
        for path in paths {
            match Self::named_by(path, is_cut)? {
                Self::AsRead => {}
                form if [Self::AsRead, form].contains(&chosen) => chosen = form,
                _ => return Err(Failure::usage("all files of reads must have the same format")),
            }
        }
        Ok(chosen)
    }

    fn named_by(path: &Path, is_cut: bool) -> Result<Self, Failure> {
        Ok(match extension(path).as_deref() {
            Some("fq" | "fastq") => Self::Fastq,
            Some("fa" | "fasta" | "fna" | "fas") => Self::Fasta,
            Some("bam" | "ubam") if Compression::from_path(path) == Compression::None => {
                Self::Bam { is_cut }
            }
            Some(
                "bam" | "ubam" | "sam" | "cram" | "gb" | "embl" | "json" | "tsv" | "zip" | "lz4",
            ) => {
                return Err(Failure::usage(format!(
                    "{}: reads are written as .fq or .fa, perhaps compressed, or as .bam",
                    path.display()
                )));
            }
            _ => Self::AsRead,
        })
    }

    /// Refuses reads that lack what it needs.
    pub(super) fn check(self, reads: &Batch) -> Result<(), Failure> {
        if self == Self::Fastq && !reads.fastq {
            let origin = &reads.origin;
            return Err(Failure::usage(format!(
                "{origin} has no qualities, so it cannot be written as FASTQ; end the output's name in .fa"
            )));
        }
        Ok(())
    }

    /// Appends a record, with `note` after its header. A BAM record takes neither that nor a turn.
    pub fn write(
        self,
        reads: &Batch,
        subread: Subread,
        note: &str,
        out: &mut Vec<u8>,
    ) -> Result<(), Failure> {
        let (record, text) = (reads.record(subread.record), reads.text(subread.record));
        let qualities = match self {
            Self::Bam { .. } if subread.len() == record.letters.len() => {
                out.extend_from_slice(text);
                return Ok(());
            }
            Self::Bam { .. } => return Ok(bam::cut(text, subread.range(), out)?),
            Self::Fasta => None,
            Self::AsRead | Self::Fastq => record.qualities,
        };
        out.push(if qualities.is_some() { b'@' } else { b'>' });
        out.extend_from_slice(header(text, reads.fastq).unwrap_or(record.id.as_bytes()));
        out.extend_from_slice(note.as_bytes());
        out.push(b'\n');
        out.extend_from_slice(subread.letters(reads, &mut Vec::new()));
        if let Some(qualities) = qualities {
            out.extend_from_slice(b"\n+\n");
            let start = out.len();
            out.extend_from_slice(&qualities[subread.range()]);
            if subread.is_reversed {
                out[start..].reverse();
            }
        }
        out.push(b'\n');
        Ok(())
    }
}

/// As it was read, with its tabs and comments. A table's row has none.
fn header(text: &[u8], is_fastq: bool) -> Option<&[u8]> {
    let line = text.trim_ascii_start().strip_prefix(if is_fastq { b"@" } else { b">" })?;
    Some(&line[..memchr::memchr2(b'\n', b'\r', line)?])
}
