//! Sends what a run writes.
//!
//! The status goes out as late as is reasonable, so that most failures get a fitting one. After
//! that, a failure cuts the connection, so that the reply cannot pass for a whole one.
//!
//! Nor does it go out before the request's body has ended, unless that was asked for: Go's HTTP
//! server then drops part of the body without a word, and nginx sends no more of it.

use std::{
    convert::Infallible,
    future::pending,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use axum::{
    body::{Body, Bytes},
    http::{HeaderValue, Version, header, request},
    response::Response,
};
use futures_util::stream;
use swsieve_proto::http::LastLine;
use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};

use super::{
    Ending, Interest, Run,
    backlog::{Backlog, BacklogError},
};
use crate::{
    App, Limits,
    error::{ApiError, Code},
    transport::{Link, Receipt},
};

/// A streamed reply starts once it has this many bytes, or any bytes and this much time has passed.
const START_BYTES: u64 = 1 << 16;
const START_DELAY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub content_type: &'static str,
    /// It may be sent before it is whole.
    pub streamed: bool,
    /// It ends with a line that holds the summary or the error.
    pub last_line: bool,
    /// It may be sent during the upload.
    pub duplex: bool,
}

/// What a run and its connection share.
pub(crate) struct Channel {
    backlog: Arc<Backlog>,
    /// Set before the first byte is written.
    pub(super) style: OnceLock<Style>,
    receipt: Arc<Receipt>,
    /// The backlog has been full, so the reply has to start.
    has_filled: AtomicBool,
    outcome: OnceLock<Result<Ending, ApiError>>,
    /// Tells the connection that there is more to send.
    news: Notify,
}

impl Channel {
    pub fn new(limits: &Limits, head: &request::Parts) -> Self {
        let backlog = Arc::new(Backlog::new(limits.max_spool_bytes));
        let receipt = head.extensions.get().cloned().unwrap_or_default();
        let (style, has_filled, outcome, news) = Default::default();
        Self { backlog, style, receipt, has_filled, outcome, news }
    }

    /// Adds the start of `bytes` and says how much that was.
    pub(super) fn write(&self, bytes: &[u8]) -> Result<usize, BacklogError> {
        let taken = self.backlog.write(bytes)?;
        self.has_filled.fetch_or(self.backlog.is_full(), Relaxed);
        if self.may_start() {
            self.news.notify_one();
        }
        Ok(taken)
    }

    /// The body's length, if the reply's head may have left without it.
    pub(super) fn late_receipt(&self) -> Option<u64> {
        self.receipt.bytes().filter(|_| self.may_start_early())
    }

    fn may_start_early(&self) -> bool {
        self.style.get().is_some_and(|style| style.duplex) || self.has_filled.load(Relaxed)
    }

    fn may_start(&self) -> bool {
        self.is_streamed() && (self.receipt.bytes().is_some() || self.may_start_early())
    }

    fn is_streamed(&self) -> bool {
        self.style.get().is_some_and(|style| style.streamed)
    }

    pub fn finish(&self, outcome: Result<Ending, ApiError>) {
        self.outcome.get_or_init(|| outcome);
        self.news.notify_one();
    }
}

/// The connection's end of a channel. To drop it cancels the run.
pub(crate) struct Receiver {
    channel: Arc<Channel>,
    app: Arc<App>,
    _interest: Interest,
    link: Option<Arc<Link>>,
    /// HTTP/1.0 has no way to show that a reply of unknown length was cut.
    may_stream: bool,
    stage: Stage,
}

#[derive(PartialEq)]
enum Stage {
    Sending,
    Whole,
    Failed,
}

impl Receiver {
    pub fn new(channel: Arc<Channel>, run: &Run, head: &request::Parts) -> Self {
        let (link, may_stream) = (head.extensions.get().cloned(), head.version > Version::HTTP_10);
        let (app, _interest) = (Arc::clone(&run.app), run.interest());
        Self { channel, app, _interest, link, may_stream, stage: Stage::Sending }
    }

    pub async fn respond(self) -> Result<Response, ApiError> {
        let length = self.wait_to_start().await?;
        let style = self.channel.style.get().copied();
        let style = style.ok_or_else(|| ApiError::new(Code::Internal, "a run gave no reply"))?;
        let chunks = stream::unfold(self, async |mut receiver| {
            Some((Ok::<_, Infallible>(receiver.next().await?), receiver))
        });
        let mut response = Response::new(Body::from_stream(chunks));
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(style.content_type));
        headers.extend(length.map(|length| (header::CONTENT_LENGTH, length.into())));
        Ok(response)
    }

    /// Gives the reply's length if it is whole already.
    async fn wait_to_start(&self) -> Result<Option<u64>, ApiError> {
        let Channel { backlog, receipt, outcome, news, .. } = &*self.channel;
        let start_by = Instant::now() + START_DELAY;
        loop {
            match outcome.get() {
                Some(Ok(end)) => return Ok(Some(backlog.total() + end.bytes.len() as u64)),
                Some(Err(error)) => return Err(error.clone()),
                None => {}
            }
            let written = backlog.total();
            if !(self.may_stream && written > 0 && self.channel.may_start()) {
                tokio::select! {
                    () = news.notified() => {}
                    () = receipt.issued() => {}
                }
            } else if written >= START_BYTES || timeout_at(start_by, news.notified()).await.is_err()
            {
                return Ok(None);
            }
        }
    }

    async fn next(&mut self) -> Option<Bytes> {
        let channel = Arc::clone(&self.channel);
        while self.stage == Stage::Sending {
            // Looked at first, so that nothing can be written between an empty backlog and the end.
            let outcome = channel.outcome.get();
            match (channel.backlog.read().await, outcome) {
                (Ok(Some(bytes)), _) => return Some(bytes),
                (Ok(None), None) => channel.news.notified().await,
                (Ok(None), Some(Ok(ending))) => {
                    self.stage = Stage::Whole;
                    return Some(Bytes::copy_from_slice(&ending.bytes));
                }
                (Ok(None), Some(Err(error))) => return Some(self.fail(error)),
                (Err(error), _) => {
                    return Some(self.fail(&ApiError::disk("read the spool", &error)));
                }
            }
        }
        if self.stage == Stage::Failed {
            self.link.iter().for_each(|link| link.cut());
            pending::<()>().await;
        }
        None
    }

    /// The last bytes of a reply that has failed after its status was sent.
    fn fail(&mut self, error: &ApiError) -> Bytes {
        self.stage = Stage::Failed;
        self.app.metrics.cut_replies.inc();
        tracing::warn!(code = error.code.word(), cause = error.message, "the reply is cut");
        if !self.channel.style.get().is_some_and(|style| style.last_line) {
            return Bytes::new();
        }
        let mut line = LastLine::default();
        line.error = Some(error.detail());
        let start = if self.channel.backlog.ends_mid_line() { "\n" } else { "" };
        format!("{start}{}\n", to_json(&line)).into()
    }
}

pub(super) fn to_json(message: &impl serde::Serialize) -> String {
    serde_json::to_string(message).expect("a message has only strings as keys")
}
