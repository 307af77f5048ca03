//! The options that write records to files.

use std::path::{Path, PathBuf};

use swsieve_proto::Side;

use super::forms::{Stored, says_fastq};
use crate::failure::Failure;

/// Stands for the query's name in the pattern of `--split`.
pub const QUERY: &str = "{query}";
/// Stands for 1 or 2 in the name of a file of paired reads.
pub const MATE: &str = "{mate}";

/// Which files take the streamed records.
#[derive(clap::Args)]
#[command(next_help_heading = "Writing records to files")]
pub struct BinningArgs {
    /// Write the streamed records that have a hit to this file, unchanged, compressed by its
    /// extension
    #[arg(long, value_name = "FILE")]
    pub matched: Option<PathBuf>,

    /// Write those that have none to this file
    #[arg(long, value_name = "FILE")]
    pub unmatched: Option<PathBuf>,

    /// Write each query's targets to a file of its own, as in by/{query}.fq.gz
    #[arg(long, value_name = "PATTERN")]
    pub split: Option<PathBuf>,

    /// The streamed records are mates, in two files or interleaved in one, and a pair matches if
    /// either read does. {mate} in a file's name becomes 1 and 2; a file without it takes both
    #[arg(long)]
    pub paired: bool,
}

impl BinningArgs {
    /// Whether any file takes records.
    pub fn writes_records(&self) -> bool {
        self.patterns().next().is_some()
    }

    fn patterns(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.matched, &self.unmatched, &self.split].into_iter().flatten()
    }

    /// The form that the files' names ask for, unless it is FASTA or FASTQ.
    pub fn stored_form(&self, streamed_files: usize) -> Result<Option<Stored>, Failure> {
        let kept = self.patterns().filter(|pattern| *pattern != Path::new("/dev/null"));
        let forms = kept.map(|pattern| Stored::of(pattern)).collect::<Result<Vec<_>, _>>()?;
        let Some(&stored) = forms.iter().flatten().next() else { return Ok(None) };
        let name = stored.name();
        Err(Failure::usage(if forms.iter().any(|&form| form != Some(stored)) {
            format!("if one file of records is {name}, all must be")
        } else if streamed_files != 1 {
            format!("{name} records are written only from one {name} file")
        } else {
            return Ok(Some(stored));
        }))
    }

    /// The files whose names say FASTQ or FASTA, with whether it is FASTQ.
    pub(super) fn promises(&self) -> Vec<(PathBuf, bool)> {
        self.patterns()
            .filter_map(|pattern| Some((pattern.clone(), says_fastq(pattern)?)))
            .collect()
    }

    /// Refuses options that do not go together.
    pub fn check(&self, streamed: Side, files: usize) -> Result<(), Failure> {
        for pattern in self.patterns() {
            let known =
                if Some(pattern) == self.split.as_ref() { &[QUERY, MATE][..] } else { &[MATE] };
            check_placeholders(pattern, known)?;
        }
        let lacks_query = |pattern: &PathBuf| {
            !holds(pattern, QUERY) || pattern.parent().is_some_and(|folder| holds(folder, QUERY))
        };
        Err(Failure::usage(if self.paired && files > 2 {
            "--paired takes two files of mates, or one that has them interleaved"
        } else if self.split.is_some() && streamed == Side::Queries {
            "--split works on streamed targets, not with --stream queries"
        } else if !self.paired && self.patterns().any(|pattern| holds(pattern, MATE)) {
            "{mate} in a file's name needs --paired"
        } else if self.split.as_ref().is_some_and(lacks_query) {
            "--split needs {query} in the file's name, and there only, as in by/{query}.fq.gz"
        } else {
            return Ok(());
        }))
    }
}

/// Refuses a word in braces that nothing would replace.
pub fn check_placeholders(pattern: &Path, known: &[&str]) -> Result<(), Failure> {
    let text = pattern.to_string_lossy();
    let braced =
        text.match_indices('{').filter_map(|(at, _)| Some(&text[at..=at + text[at..].find('}')?]));
    let is_word = |word: &&str| {
        word[1..].trim_end_matches('}').chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    match braced.filter(is_word).find(|word| !known.contains(word)) {
        // A folder that is there may have any name.
        Some(word) if !pattern.ancestors().any(|path| holds(path, word) && path.is_dir()) => {
            let known = known.join(" and ");
            Err(Failure::usage(format!(
                "{text}: {word} stands for nothing; this name may hold {known}"
            )))
        }
        _ => Ok(()),
    }
}

/// Whether `pattern` holds the placeholder.
pub fn holds(pattern: &Path, placeholder: &str) -> bool {
    pattern.to_str().is_some_and(|pattern| pattern.contains(placeholder))
}

/// `pattern` with `value` for the placeholder, which it [`holds`].
pub fn fill(pattern: &Path, placeholder: &str, value: &str) -> PathBuf {
    pattern.to_string_lossy().replace(placeholder, value).into()
}
