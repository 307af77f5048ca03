use std::fmt;

use serde::{
    Deserialize, Deserializer, Serialize,
    de::{self, value::MapAccessDeserializer},
};

use crate::{Format, Params};

/// A sequence in a JSON request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(untagged)]
pub enum Sequence {
    /// The letters alone. The id is the sequence's index.
    Bare(String),
    /// An id and the letters.
    Named(NamedSequence),
}

/// A sequence with an id.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NamedSequence {
    /// What hits call it.
    pub id: String,
    /// The letters.
    pub seq: String,
}

impl Sequence {
    /// A sequence with an id.
    pub fn named(id: impl Into<String>, seq: impl Into<String>) -> Self {
        Self::Named(NamedSequence { id: id.into(), seq: seq.into() })
    }
}

// A derived untagged enum would copy each sequence and hide which field was wrong.
impl<'de> Deserialize<'de> for Sequence {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Sequence;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(r#"a string of letters or {"id": ..., "seq": ...}"#)
            }

            fn visit_str<E: de::Error>(self, seq: &str) -> Result<Sequence, E> {
                Ok(Sequence::Bare(seq.to_owned()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Sequence, A::Error> {
                NamedSequence::deserialize(MapAccessDeserializer::new(map)).map(Sequence::Named)
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}

/// How a reply is written. Like [`Params`], these go in the query string, in a JSON request or in
/// the `params` part of a multipart request.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(default)]
#[non_exhaustive]
pub struct Output {
    /// Stream the hits in this format (default: one JSON object for a JSON request, else jsonl)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<Format>,
    /// End a streamed reply with one JSON line that holds the summary or the error (default: on
    /// for jsonl, else off)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub summary: Option<bool>,
    /// Colour the format pretty for a terminal (default: off)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub color: Option<bool>,
    /// Start a streamed reply during the upload, which some proxies cannot bear (default: off,
    /// unless the server has --duplex)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duplex: Option<bool>,
}

/// The JSON body of `POST /v1/screen`. Without its two lists, it is the `params` part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScreenRequest {
    /// The sequences that are searched for
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queries: Option<Vec<Sequence>>,
    /// A stored set, in place of the queries
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query_set: Option<String>,
    /// The sequences that are searched
    #[serde(skip_serializing_if = "Option::is_none")]
    pub targets: Option<Vec<Sequence>>,
    /// A stored set, in place of the targets
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target_set: Option<String>,
    /// In a job, keep the hits so that each fetch of the result can choose its format, columns
    /// and min_score (default: off)
    #[serde(skip_serializing_if = "Option::is_none")]
    pub any_format: Option<bool>,
    /// Scoring and selection.
    #[serde(flatten)]
    pub params: Params,
    /// The form of the reply.
    #[serde(flatten)]
    pub output: Output,
}

/// Two sequences to align.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Pair {
    /// The query.
    pub query: Sequence,
    /// The target.
    pub target: Sequence,
}

impl Pair {
    /// A query and its target.
    pub fn new(query: Sequence, target: Sequence) -> Self {
        Self { query, target }
    }
}

/// The JSON body of `POST /v1/align`. Without its pairs, it is the `params` part.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AlignRequest {
    /// The pairs; each gives one hit
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pairs: Option<Vec<Pair>>,
    /// Scoring.
    #[serde(flatten)]
    pub params: Params,
    /// The form of the reply.
    #[serde(flatten)]
    pub output: Output,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(json: &str) -> String {
        serde_json::from_str::<ScreenRequest>(json).unwrap_err().to_string()
    }

    #[test]
    fn a_request_survives_the_round_trip() {
        let json = r#"{"queries":["AC",{"id":"a","seq":"GT"}],"target_set":"db","match":1,"format":"sam"}"#;
        let request: ScreenRequest = serde_json::from_str(json).unwrap();
        assert_eq!(request.queries.as_ref().unwrap()[1], Sequence::named("a", "GT"));
        assert_eq!(request.params.match_score, Some(1));
        assert_eq!(serde_json::to_string(&request).unwrap(), json);
    }

    #[test]
    fn unknown_fields_are_refused_by_name() {
        assert!(refusal(r#"{"min_score":1,"min_scor":1}"#).contains("`min_scor`"));
        assert!(refusal(r#"{"queries":[{"id":"a","sequence":"A"}]}"#).contains("`sequence`"));
    }
}
