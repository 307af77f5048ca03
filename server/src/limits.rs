//! What the server refuses, and the words in which it does so.

use std::{collections::BTreeMap, time::Duration};

use crate::error::{ApiError, Code};

macro_rules! limits {
    ($($(#[doc = $doc:literal])+ $name:ident: $unit:literal = $default:literal;)+) => {
        /// The bounds on what requests may cost.
        #[derive(Clone, Debug, clap::Args)]
        #[command(next_help_heading = "Limits (K, M, G and T multiply by powers of 1,000)")]
        #[command(about = None, long_about = None)]
        #[non_exhaustive]
        pub struct Limits {
            $(
                $(#[doc = $doc])+
                #[arg(long, value_name = $unit, default_value = $default, value_parser = amount)]
                pub $name: u64,
            )+
        }

        impl Limits {
            pub(crate) fn by_name(&self) -> BTreeMap<String, u64> {
                BTreeMap::from([$((stringify!($name).to_owned(), self.$name)),+])
            }
        }
    };
}

limits! {
    /// Size of a JSON request
    max_json_bytes: "BYTES" = "64M";
    /// Query letters x target letters of a JSON request
    max_json_cells: "CELLS" = "10T";
    /// Hits in a reply that is one JSON object
    max_json_hits: "N" = "1M";
    /// Length of one query
    max_query_len: "LETTERS" = "10M";
    /// Length of one target of an align, which is held whole
    max_align_len: "LETTERS" = "250M";
    /// Size of one set, or of the side of an upload that is held in memory
    max_set_bytes: "BYTES" = "4G";
    /// Size of all stored sets together
    max_stored_bytes: "BYTES" = "16G";
    /// Number of stored sets
    max_sets: "N" = "1K";
    /// Size of one uploaded file after decompression
    max_decompressed_bytes: "BYTES" = "10T";
    /// Temporary disk space for a reply that its client has not read yet, or for the first file
    /// of an align
    max_spool_bytes: "BYTES" = "16G";
    /// Number of jobs that are kept, finished or not
    max_jobs: "N" = "1K";
    /// Number of jobs that run at once; the others wait
    max_running_jobs: "N" = "2";
    /// Disk space for the inputs and results of all jobs
    max_job_bytes: "BYTES" = "16G";
    /// How long a job is kept after its end
    max_job_age: "SECONDS" = "604800";
    /// Open connections
    max_connections: "N" = "1K";
    /// Work that is admitted and unfinished; more gets 429
    max_queued_cells: "CELLS" = "200G";
    /// Memory of the admitted requests; more gets 429
    max_queued_bytes: "BYTES" = "2G";
    /// How long a client may stay silent, or leave a reply unread
    client_timeout: "SECONDS" = "60";
}

/// A limit that a request can break by itself, so that trying again would not help.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Limit {
    JsonBytes,
    JsonCells,
    JsonHits,
    QueryLen,
    AlignLen,
    SetBytes,
    StoredBytes,
    Sets,
    DecompressedBytes,
    SpoolBytes,
    SpooledPart,
    Jobs,
    JobBytes,
    QueuedBytes,
}

impl Limits {
    pub(crate) fn timeout(&self) -> Duration {
        // A deadline centuries away would overflow the clock.
        Duration::from_secs(self.client_timeout.min(u32::MAX.into()))
    }

    /// Refuses an `amount` that is over the limit. `subject` says what it measures.
    pub(crate) fn check(&self, limit: Limit, amount: u64, subject: &str) -> Result<(), ApiError> {
        if amount > self.describe(limit).1 { Err(self.exceeded(limit, subject)) } else { Ok(()) }
    }

    pub(crate) fn check_queries(&self, longest: u64, origin: &str) -> Result<(), ApiError> {
        self.check(Limit::QueryLen, longest, &format!("the length of a query in {origin}"))
    }

    pub(crate) fn check_aligned(&self, longest: u64, origin: &str) -> Result<(), ApiError> {
        self.check(Limit::AlignLen, longest, &format!("the length of a target in {origin}"))
    }

    pub(crate) fn too_much_content(&self, origin: &str) -> ApiError {
        self.exceeded(Limit::DecompressedBytes, &format!("the content of {origin}"))
    }

    pub(crate) fn exceeded(&self, limit: Limit, subject: &str) -> ApiError {
        let (name, value, way_round) = self.describe(limit);
        let flag = name.replace('_', "-");
        ApiError::new(
            Code::LimitExceeded,
            format!(
                "{subject} is over the limit {name} ({value}): {way_round}, \
                 or start the server with a larger --{flag}"
            ),
        )
    }

    fn describe(&self, limit: Limit) -> (&'static str, u64, &'static str) {
        const UPLOAD: &str = "upload the sequences as multipart files, which are streamed";
        const DELETE: &str = "delete a set";
        match limit {
            Limit::JsonBytes => ("max_json_bytes", self.max_json_bytes, UPLOAD),
            Limit::JsonCells => ("max_json_cells", self.max_json_cells, UPLOAD),
            Limit::JsonHits => (
                "max_json_hits",
                self.max_json_hits,
                "ask for format=jsonl, which is streamed, or for fewer hits",
            ),
            Limit::QueryLen => {
                ("max_query_len", self.max_query_len, "make the long sequence the target")
            }
            Limit::AlignLen => {
                ("max_align_len", self.max_align_len, "use screen, which streams its targets")
            }
            Limit::Jobs => ("max_jobs", self.max_jobs, "delete a job"),
            Limit::JobBytes => ("max_job_bytes", self.max_job_bytes, "delete a job"),
            Limit::QueuedBytes => (
                "max_queued_bytes",
                self.max_queued_bytes,
                "ask for fewer hits, or split the queries",
            ),
            Limit::SetBytes => (
                "max_set_bytes",
                self.max_set_bytes,
                "stream these sequences as the last part of a screen",
            ),
            Limit::StoredBytes => ("max_stored_bytes", self.max_stored_bytes, DELETE),
            Limit::Sets => ("max_sets", self.max_sets, DELETE),
            Limit::DecompressedBytes => {
                ("max_decompressed_bytes", self.max_decompressed_bytes, "split the file")
            }
            Limit::SpooledPart => {
                ("max_spool_bytes", self.max_spool_bytes, "compress or split the file")
            }
            Limit::SpoolBytes => (
                "max_spool_bytes",
                self.max_spool_bytes,
                "read a streamed reply while sending, as curl does, or split the input",
            ),
        }
    }
}

fn amount(text: &str) -> Result<u64, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|suffix| suffix.eq_ignore_ascii_case(&text[digits.len()..]));
    power
        .zip(digits.parse::<u64>().ok())
        .and_then(|(power, number)| number.checked_mul(1000_u64.pow(power as u32)))
        .filter(|&amount| amount > 0)
        .ok_or_else(|| "expected a whole number above 0, such as 500 or 64M".to_owned())
}

#[cfg(test)]
mod tests {
    use super::amount;

    #[test]
    fn amounts_take_decimal_suffixes() {
        assert_eq!(amount("512"), Ok(512));
        assert_eq!(amount("64m"), Ok(64_000_000));
        for bad in ["", "0", "-1", "1.5G", "3X", "G", "99999999T"] {
            assert!(amount(bad).is_err(), "{bad}");
        }
    }
}
