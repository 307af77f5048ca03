use serde::{Deserialize, Serialize};

use crate::Params;

/// What a finished run did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Summary {
    /// Queries read.
    pub queries: u64,
    /// Targets read.
    pub targets: u64,
    /// Hits given.
    pub hits: u64,
    /// Query letters x target letters searched x strands.
    pub cells: u64,
    /// How many cells were computed to find the hits; pruning skips the others.
    #[serde(default)]
    pub cells_filled: u64,
    /// Wall-clock time.
    pub seconds: f64,
    /// The devices that scored, such as `cpu` or `cuda:0`, joined by commas.
    pub device: String,
    /// The kernels that scored, joined by commas.
    pub kernel: String,
    /// What the user should know about the input or the run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// How each table among the inputs was read: its form, and the columns that were taken.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<String>,
    /// The parameters, with their defaults filled in.
    #[serde(flatten)]
    pub params: Params,
}
