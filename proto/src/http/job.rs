use serde::{Deserialize, Serialize};

use super::ErrorDetail;
use crate::Summary;

/// A screen or an alignment that was sent with `Prefer: respond-async`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct JobInfo {
    /// What `/v1/jobs/{id}` calls it.
    pub id: String,
    /// How far it is.
    pub state: JobState,
    /// When it was accepted, in seconds since 1970.
    pub created: f64,
    /// When it will be removed, once it is done or has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expires: Option<f64>,
    /// What it has finished so far.
    pub progress: JobProgress,
    /// What the run did, once it is done.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<Summary>,
    /// Why it has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<ErrorDetail>,
}

/// How far a job is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum JobState {
    /// It waits for its turn.
    #[default]
    Queued,
    /// It is being scored.
    Running,
    /// Its result can be fetched.
    Done,
    /// It has no result, and its `error` says why.
    Failed,
}

/// What a job has finished so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct JobProgress {
    /// Streamed records, or pairs.
    pub records: u64,
    /// Matrix cells.
    pub cells: u64,
    /// Hits written.
    pub hits: u64,
}

/// The reply to `GET /v1/jobs`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct JobList {
    /// The caller's jobs, the oldest first.
    pub jobs: Vec<JobInfo>,
}
