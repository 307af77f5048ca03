use serde::{Deserialize, Serialize};

/// The strand of the query that was aligned.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub enum Strand {
    /// The query as given.
    #[default]
    #[serde(rename = "+")]
    Forward,
    /// Its reverse complement.
    #[serde(rename = "-")]
    Reverse,
}

impl Strand {
    /// `+` or `-`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Forward => "+",
            Self::Reverse => "-",
        }
    }
}

/// One alignment of a query to a target.
///
/// Coordinates are 0-based and half-open, on the sequences as given. They, `identity` and `cigar`
/// are absent with `no_traceback`, and where `align` finds nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Hit {
    /// The query's id: its header up to the first white space.
    pub query: String,
    /// The target's id.
    pub target: String,
    /// The strand of the query that was aligned, or with `translate` that of the DNA.
    pub strand: Strand,
    /// The alignment's score.
    pub score: i32,
    /// The first aligned letter of the query.
    pub query_start: Option<u64>,
    /// One past the last aligned letter of the query.
    pub query_end: Option<u64>,
    /// Letters in the query.
    pub query_len: u64,
    /// The first aligned letter of the target.
    pub target_start: Option<u64>,
    /// One past the last aligned letter of the target.
    pub target_end: Option<u64>,
    /// Letters in the target.
    pub target_len: u64,
    /// `=` columns over all columns, to four decimals.
    pub identity: Option<f64>,
    /// Runs of `=`, `X`, `I` (query only) and `D` (target only), along the target as given.
    pub cigar: Option<String>,
    /// The query's place among the queries, from 0.
    pub query_index: u64,
    /// The target's place among the targets, from 0.
    pub target_index: u64,
    /// How many hits this good chance alone would give.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evalue: Option<f64>,
    /// The score in bits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bitscore: Option<f64>,
    /// With `best`, the lead over the best other query.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub margin: Option<i32>,
    /// With `max_edits` or `max_mismatches`, the mismatched, inserted and deleted letters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub edits: Option<u32>,
    /// With `translate`, the DNA's frame: 1 to 3 from its first base, or -1 to -3 from its last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frame: Option<i8>,
    /// The query's header after its id, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub query_description: Option<String>,
    /// The target's header after its id, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target_description: Option<String>,
    /// The aligned share of the query, to four decimals, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub query_coverage: Option<f64>,
    /// The aligned share of the target, to four decimals, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target_coverage: Option<f64>,
    /// The query as given, from `query_start` to `query_end`, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub query_seq: Option<String>,
    /// The target as given, from `target_start` to `target_end`, if `columns` names it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target_seq: Option<String>,
}
