use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Adapter, Alphabet, Mask, Mode, Side, Strands};

/// How pairs are scored and which hits are kept. What is left unset takes its default.
///
/// ```
/// let mut params = swsieve_proto::Params::default();
/// params.min_score = Some(30);
/// assert_eq!(serde_json::to_string(&params).unwrap(), r#"{"min_score":30}"#);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args), command(about = None, long_about = None))]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Params {
    /// What the letters stand for (default: auto)
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alphabet: Option<Alphabet>,

    /// Score of a DNA match; in infix and global it may be 0 (default: 2)
    #[cfg_attr(feature = "clap", arg(long = "match", value_name = "N", allow_negative_numbers = true, help_heading = SCORING))]
    #[serde(rename = "match", skip_serializing_if = "Option::is_none")]
    pub match_score: Option<i32>,

    /// Score of a DNA mismatch; 3 and -3 mean the same (default: -3)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", allow_negative_numbers = true, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mismatch: Option<i32>,

    /// BLOSUM45/50/62/80/90, PAM30/70/250, NUC.4.4, or a matrix in NCBI's format: a file on the
    /// command line, its text elsewhere (default for protein: BLOSUM62)
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub matrix: Option<String>,

    /// A gap of k letters costs gap_open + k * gap_extend (default: DNA 5, protein 11)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", allow_negative_numbers = true, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_open: Option<i32>,

    /// Cost of each letter of a gap (default: DNA 2, protein 1)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", allow_negative_numbers = true, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap_extend: Option<i32>,

    /// Which strands of a DNA query to align (default: both; for align, forward)
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strand: Option<Strands>,

    /// Which ends may stay out of the alignment (default: local)
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<Mode>,

    /// Score every DNA letter but A, C, G, T and U as a mismatch
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "is_off")]
    pub no_wildcards: bool,

    /// The side that is DNA, read in six frames against the other's proteins: targets as in
    /// tblastn, queries as in blastx
    #[cfg_attr(feature = "clap", arg(long, value_name = "SIDE", help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub translate: Option<Side>,

    /// With translate, the number of NCBI's translation table (default: 1)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub genetic_code: Option<u32>,

    /// Query letters that score as X, or in DNA match nothing (default: none)
    #[cfg_attr(feature = "clap", arg(long, help_heading = SCORING))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mask: Option<Mask>,

    /// Keep hits that score at least this
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_score: Option<i32>,

    /// Keep hits that score at least this fraction (0 to 1) of the query's best possible score
    #[cfg_attr(feature = "clap", arg(long, value_name = "F", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_fraction: Option<f64>,

    /// Keep hits with at most this E-value
    #[cfg_attr(feature = "clap", arg(long, value_name = "E", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_evalue: Option<f64>,

    /// Keep hits with at most K mismatched, inserted and deleted letters; below 1, K is a share of
    /// the query's length. It fixes the scoring, and the mode defaults to infix
    #[cfg_attr(feature = "clap", arg(long, value_name = "K", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "count_or_rate")]
    pub max_edits: Option<f64>,

    /// As max_edits, with no gaps
    #[cfg_attr(feature = "clap", arg(long, value_name = "K", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "count_or_rate")]
    pub max_mismatches: Option<f64>,

    /// With max_edits or max_mismatches, the query's first N letters match with no edit
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_start: Option<u32>,

    /// The same for its last N letters, such as a primer's 3' end or a guide's PAM
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact_end: Option<u32>,

    /// With max_edits or max_mismatches, the queries are adapters that lie here in a read: give the
    /// copy that a trimmer cuts at, which is the first
    #[cfg_attr(feature = "clap", arg(long, value_name = "PLACE", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adapter: Option<Adapter>,

    /// With adapter back or front, the fewest letters of an adapter that is cut off (default: 3)
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_overlap: Option<u32>,

    /// Letters in all the targets, for E-values (default: counted, unless they are piped or uploaded)
    #[cfg_attr(feature = "clap", arg(long, value_name = "LETTERS", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub db_size: Option<u64>,

    /// Keep hits with at least this identity (0 to 1)
    #[cfg_attr(feature = "clap", arg(long, value_name = "F", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_identity: Option<f64>,

    /// Keep hits that align at least this share (0 to 1) of the query
    #[cfg_attr(feature = "clap", arg(long, value_name = "F", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_coverage: Option<f64>,

    /// Keep hits that align at least this share (0 to 1) of the target
    #[cfg_attr(feature = "clap", arg(long, value_name = "F", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_target_coverage: Option<f64>,

    /// Keep each query's K best hits
    #[cfg_attr(feature = "clap", arg(long, value_name = "K", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top: Option<u32>,

    /// Keep each target's best hit, with its margin over the best other query
    #[cfg_attr(feature = "clap", arg(long, help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub best: bool,

    /// With best, keep hits whose margin is at least this
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", allow_negative_numbers = true, help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_margin: Option<i32>,

    /// Find every site in a target that overlaps no better one
    #[cfg_attr(feature = "clap", arg(long, help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub all_hits: bool,

    /// Find every site on each strand, overlapping ones too; implies infix and all_hits
    #[cfg_attr(feature = "clap", arg(long, help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub overlapping: bool,

    /// The targets are circles: a hit across the origin ends beyond the target's length
    #[cfg_attr(feature = "clap", arg(long, help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub circular: bool,

    /// Search only the first and the last N letters of each target
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ends: Option<u32>,

    /// Give scores only, without coordinates, identity or CIGAR
    #[cfg_attr(feature = "clap", arg(long, help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub no_traceback: bool,

    /// The side that streams and orders the hits; the other is held in memory (default: targets)
    #[cfg_attr(feature = "clap", arg(long, value_name = "SIDE", help_heading = HITS))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stream: Option<Side>,

    /// The column of a table that names its rows: a heading, or a number from 1 (default: guessed)
    #[cfg_attr(feature = "clap", arg(long, value_name = "COLUMN", help_heading = TABLES))]
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "column")]
    pub name_column: Option<String>,

    /// The column of a table that holds its sequences, or several between commas (default: guessed)
    #[cfg_attr(feature = "clap", arg(long, value_name = "COLUMN", help_heading = TABLES))]
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "column")]
    pub sequence_column: Option<String>,

    /// Screen one set of sequences against itself: each pair of different records once, or with
    /// top each record against all the others
    #[cfg_attr(feature = "clap", arg(long = "self", help_heading = HITS))]
    #[serde(skip_serializing_if = "is_off")]
    pub all_pairs: bool,

    /// The fields of tsv and jsonl, between commas: a hit's own, query_description,
    /// target_description, query_coverage, target_coverage, query_seq and target_seq
    #[cfg_attr(feature = "clap", arg(long, value_name = "LIST", help_heading = "Output"))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<String>,
}

#[cfg(feature = "clap")]
const SCORING: &str = "Scoring";
#[cfg(feature = "clap")]
const HITS: &str = "Which hits";
#[cfg(feature = "clap")]
const TABLES: &str = "Tables";

/// A column's number may be written as one.
fn column<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a heading, or a number from 1")]
    enum Column {
        Heading(String),
        Number(u32),
    }
    Ok(Option::deserialize(deserializer)?.map(|column| match column {
        Column::Heading(heading) => heading,
        Column::Number(number) => number.to_string(),
    }))
}

/// Writes a count as an integer.
fn count_or_rate<S: Serializer>(value: &Option<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    match *value {
        Some(count) if f64::from(count as u32) == count => {
            serializer.serialize_some(&(count as u32))
        }
        other => other.serialize(serializer),
    }
}

fn is_off(flag: &bool) -> bool {
    !flag
}
