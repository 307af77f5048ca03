use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Alphabet, Hit, Summary};

/// The reply to a JSON request.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Reply {
    /// The hits, in order.
    pub hits: Vec<Hit>,
    /// What the run did.
    pub summary: Summary,
}

/// The line that ends a streamed reply. It holds the summary or the error.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct LastLine {
    /// The reply is whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<Summary>,
    /// The run failed, and the transfer is cut after this line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<ErrorDetail>,
    /// The header `X-Received-Bytes`, if the reply may have begun too early to have it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub received_bytes: Option<u64>,
}

/// The body of every reply whose status is 400 or more.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ErrorReply {
    /// What went wrong.
    pub error: ErrorDetail,
}

/// What went wrong.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ErrorDetail {
    /// A word for programs, such as `invalid_parameter`, `invalid_input` or `overloaded`.
    pub code: String,
    /// The cause and the place, for people.
    pub message: String,
}

/// A stored set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SetInfo {
    /// What `query_set` and `target_set` call it.
    pub name: String,
    /// Its records.
    pub sequences: u64,
    /// The letters of all its records.
    pub residues: u64,
    /// `dna` or `protein`, judged by its letters.
    pub alphabet: Alphabet,
    /// Whether it was given on the server's command line, so that requests cannot change it.
    #[serde(default)]
    pub read_only: bool,
}

/// A set whose file could not be loaded. `PUT` replaces it and `DELETE` removes it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct DamagedSet {
    /// The set's name.
    pub name: String,
    /// What is wrong with its file.
    pub message: String,
}

/// The reply to `GET /v1/sets`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SetList {
    /// The usable sets, by name.
    pub sets: Vec<SetInfo>,
    /// The sets that could not be loaded, by name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub damaged: Vec<DamagedSet>,
}

/// A processor that scores.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Device {
    /// `cpu` or `cuda:N`.
    pub name: String,
    /// The hardware, in a few words.
    pub description: String,
    /// Why it no longer takes work, if it has failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retired: Option<String>,
}

/// The reply to `GET /v1/info`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Info {
    /// The server's version.
    pub version: String,
    /// The devices that score, and those that have failed.
    pub devices: Vec<Device>,
    /// Each limit, by the name of its option with underscores.
    pub limits: BTreeMap<String, u64>,
}

/// The reply of a probe that passes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Status {
    /// Always `ok`.
    pub status: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replies_ignore_fields_that_they_do_not_know() {
        let json = r#"{"error":{"code":"overloaded","message":"later","hint":1},"more":[]}"#;
        let line: LastLine = serde_json::from_str(json).unwrap();
        assert_eq!(line.summary, None);
        assert_eq!(line.error.unwrap().code, "overloaded");
    }
}
