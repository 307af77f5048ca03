//! What the name of a file of records says that it holds.

use std::path::Path;

use swsieve_formats::{Compression, InputForm};

use crate::{failure::Failure, input::Input, output::extension};

/// A form that records keep only if they were read in it, and that a file's name asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stored(InputForm);

impl Stored {
    /// That of a file with this name, or `None` for FASTA, FASTQ and the rows of a table.
    pub fn of(path: &Path) -> Result<Option<Self>, Failure> {
        Ok(Some(Self(match extension(path).as_deref() {
            Some("bam" | "ubam") if Compression::from_path(path) == Compression::None => {
                InputForm::Bam
            }
            Some("sam") => InputForm::Sam,
            Some("gb" | "gbk" | "gbff" | "genbank") => InputForm::GenBank,
            Some("embl") => InputForm::Embl,
            Some(
                "bam" | "ubam" | "cram" | "xlsx" | "xls" | "zip" | "tar" | "lz4" | "json" | "2bit",
            ) => {
                let path = path.display();
                return Err(Failure::usage(format!(
                    "{path}: records are not written in that format; end the name in .fq, .fa, \
                     .fq.gz or the like"
                )));
            }
            _ => return Ok(None),
        })))
    }

    /// Refuses an input of another form.
    pub fn check(self, found: InputForm, input: &Input) -> Result<(), Failure> {
        if found == self.0 {
            return Ok(());
        }
        let (wanted, input) = (self.name(), input.name());
        Err(Failure::usage(format!(
            "the file's name asks for {wanted} records, which are written only from {wanted}, and \
             {input} is not that; end the name in .fq, .fa, .fq.gz or the like"
        )))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            InputForm::Bam => "BAM",
            InputForm::Sam => "SAM",
            InputForm::Embl => "EMBL",
            _ => "GenBank",
        }
    }
}

/// Whether the name says FASTQ, or else FASTA, or neither.
pub fn says_fastq(path: &Path) -> Option<bool> {
    match extension(path)?.as_str() {
        "fq" | "fastq" => Some(true),
        "fa" | "fasta" | "fna" | "faa" | "fas" => Some(false),
        _ => None,
    }
}
