//! The options that write records to files.

use std::path::{Path, PathBuf};

use swsieve_proto::Side;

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

    /// The two target files hold mates, and a pair matches if either read does. {mate} in a file's
    /// name becomes 1 and 2; a file without it takes both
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

    /// Refuses options that do not go together.
    pub fn check(&self, streamed: Side, target_files: usize) -> Result<(), Failure> {
        let lacks_query = |pattern: &PathBuf| {
            !holds(pattern, QUERY) || pattern.parent().is_some_and(|folder| holds(folder, QUERY))
        };
        Err(Failure::usage(if self.paired && target_files != 2 {
            "--paired takes exactly two target files"
        } else if (self.paired || self.split.is_some()) && streamed == Side::Queries {
            "--paired and --split work on streamed targets, not with --stream queries"
        } else if !self.paired && self.patterns().any(|pattern| holds(pattern, MATE)) {
            "{mate} in a file's name needs --paired"
        } else if self.split.as_ref().is_some_and(lacks_query) {
            "--split needs {query} in the file's name, and there only, as in by/{query}.fq.gz"
        } else {
            return Ok(());
        }))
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
