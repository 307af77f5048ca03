//! What a screen or an alignment is sent: its parameters, and one of three kinds of body.

use std::{borrow::Cow, io::Read, sync::Arc, time::Duration};

use axum::{
    body::{Body, Bytes, HttpBody},
    http::{HeaderMap, Uri, header, request},
};
use futures_util::StreamExt;
use serde::de::DeserializeOwned;
use swsieve_formats::Batch;
use swsieve_proto::{Side, http::Sequence};
use tokio::time::{Instant, timeout_at};
use utoipa::PartialSchema;

use crate::{
    arguments,
    error::{ApiError, Code},
    limits::Limit,
    run::{Ending, Parts, Run, Upload},
};

/// A JSON body lies in memory as text, parsed, and as a batch,
const COPIES_OF_JSON: u64 = 3;
/// and each string in it takes this much more: a sequence may be a single letter.
const BYTES_A_STRING: u64 = 128;
/// A JSON body claims its memory before it arrives, so it may not trickle in for ever.
const MIN_BYTES_PER_SECOND: u64 = 10_000;

#[derive(Clone)]
pub(super) enum Kind {
    Json,
    Multipart { boundary: String },
    Raw,
}

impl Kind {
    pub fn of(headers: &HeaderMap) -> Result<Self, ApiError> {
        if headers.contains_key(header::CONTENT_RANGE) {
            return Err(ApiError::bad_request(
                "an upload cannot be resumed or sent in ranges: send all of it, without Content-Range",
            ));
        }
        let content_type = headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let content_type = content_type.unwrap_or_default();
        let essence = content_type.split(';').next().unwrap_or_default().trim();
        if essence.eq_ignore_ascii_case("application/json") {
            Ok(Self::Json)
        } else if essence.eq_ignore_ascii_case("multipart/form-data") {
            let boundary = multer::parse_boundary(content_type)
                .map_err(|_| ApiError::bad_request("the Content-Type names no boundary"))?;
            Ok(Self::Multipart { boundary })
        } else {
            Ok(Self::Raw)
        }
    }
}

/// The items of a header that is a list, in lower case and without their parameters.
pub(super) fn items<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = String> + 'a {
    let values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    let items = values.flat_map(|value| value.split(','));
    items.filter_map(|item| Some(item.split(';').next()?.trim().to_ascii_lowercase()))
}

/// Whether a body says that it is compressed. Words that name no compression, such as a charset
/// put there by mistake, are ignored.
pub(super) fn is_encoded(headers: &HeaderMap) -> Result<bool, ApiError> {
    let mut is_encoded = false;
    for coding in items(headers, "content-encoding") {
        match &*coding {
            "gzip" | "x-gzip" | "zstd" => is_encoded = true,
            "br" | "deflate" | "compress" | "x-compress" => {
                let message =
                    format!("the Content-Encoding {coding} is not read: use gzip or zstd");
                return Err(ApiError::new(Code::UnsupportedEncoding, message));
            }
            _ => {}
        }
    }
    Ok(is_encoded)
}

/// What is left of a body once its parameters have been read.
pub(super) enum Payload {
    /// Nothing: the sequences are in the request.
    Json,
    Parts(Parts),
    Raw(Upload),
}

/// The request of a route that runs the engine.
pub(super) trait Task: DeserializeOwned + PartialSchema {
    /// Without `format`, the reply is one JSON object if `as_object`.
    fn work(self, run: &Arc<Run>, payload: Payload, as_object: bool) -> Result<Ending, ApiError>;
}

/// All of a request but its body.
#[derive(Clone)]
pub(super) struct Order {
    uri: Uri,
    kind: Kind,
    is_encoded: bool,
    as_object: bool,
    pub is_job: bool,
    work: Work,
}

type Work = fn(&Order, &Arc<Run>, Option<Bytes>, Payload) -> Result<Ending, ApiError>;

impl Order {
    pub fn new<T: Task>(head: &request::Parts) -> Result<Self, ApiError> {
        let kind = Kind::of(&head.headers)?;
        let prefers = |wish| items(&head.headers, "prefer").any(|item| item == wish);
        Ok(Self {
            uri: head.uri.clone(),
            is_encoded: is_encoded(&head.headers)?,
            as_object: matches!(kind, Kind::Json) || prefers("json-object"),
            is_job: prefers("respond-async"),
            kind,
            work: |order, run, json, payload| {
                let query = order.uri.query().unwrap_or_default();
                let strings = json.iter().flatten().filter(|&&byte| byte == b'"').count() / 2;
                run.memory.hold(strings as u64 * BYTES_A_STRING)?;
                let request: T = arguments::decode(query, json.as_deref())?;
                drop(json);
                request.work(run, payload, order.as_object)
            },
        })
    }

    /// Whether the body is JSON that can be read as it is.
    pub fn is_plain_json(&self) -> bool {
        matches!(self.kind, Kind::Json) && !self.is_encoded
    }

    pub fn fill_from_json(&self, run: &Arc<Run>, json: Bytes) -> Result<Ending, ApiError> {
        (self.work)(self, run, Some(json), Payload::Json)
    }

    pub fn fill(&self, run: &Arc<Run>, upload: Upload) -> Result<Ending, ApiError> {
        let upload = if self.is_encoded { upload.decoded()? } else { upload };
        match &self.kind {
            Kind::Json => self.fill_from_json(run, read_whole(upload, "the JSON request", run)?),
            Kind::Multipart { boundary } => {
                let mut parts = Parts::new(upload, boundary.clone());
                let params = parts.take("params")?;
                let json = params.map(|part| read_whole(part, "the part `params`", run));
                (self.work)(self, run, json.transpose()?, Payload::Parts(parts))
            }
            Kind::Raw => (self.work)(self, run, None, Payload::Raw(upload)),
        }
    }
}

/// Claims the memory of JSON that has grown from one length to another.
pub(super) fn claim_json(run: &Run, from: u64, to: u64, subject: &str) -> Result<(), ApiError> {
    run.app.limits.check(Limit::JsonBytes, to, subject)?;
    if to > from { run.memory.hold((to - from).saturating_mul(COPIES_OF_JSON)) } else { Ok(()) }
}

pub(super) async fn receive_json(body: Body, run: &Run) -> Result<Bytes, ApiError> {
    const SUBJECT: &str = "the JSON request";
    let declared = body.size_hint().lower();
    claim_json(run, 0, declared, SUBJECT)?;
    let (started, mut chunks, mut json) = (Instant::now(), body.into_data_stream(), Vec::new());
    loop {
        let length = json.len() as u64;
        let earned = Duration::from_secs(1 + length / MIN_BYTES_PER_SECOND);
        let next = timeout_at(started + run.app.limits.timeout() + earned, chunks.next()).await;
        let too_slow = "the JSON request arrives too slowly for the limit client_timeout";
        let Some(chunk) = next.map_err(|_| ApiError::new(Code::Timeout, too_slow))? else {
            return Ok(json.into());
        };
        let chunk = chunk?;
        claim_json(run, length.max(declared), length + chunk.len() as u64, SUBJECT)?;
        json.extend_from_slice(&chunk);
    }
}

fn read_whole(mut input: impl Read, subject: &str, run: &Run) -> Result<Bytes, ApiError> {
    let mut json = Vec::new();
    loop {
        let length = json.len() as u64;
        let more = input.by_ref().take(1 << 18).read_to_end(&mut json);
        if more.map_err(|error| ApiError::bad_request(error.to_string()))? == 0 {
            return Ok(json.into());
        }
        claim_json(run, length, json.len() as u64, subject)?;
    }
}

/// Cleans and checks sequences by the rules for files.
pub(super) fn to_batch(run: &Run, side: Side, sequences: Vec<Sequence>) -> Result<Batch, ApiError> {
    let records = sequences.iter().enumerate().map(|(index, sequence)| match sequence {
        Sequence::Bare(letters) => (Cow::Owned(index.to_string()), letters.as_str()),
        Sequence::Named(named) => (Cow::Borrowed(named.id.as_str()), named.seq.as_str()),
    });
    Ok(run.read_options(side).batch(side.as_str(), records)?)
}
