//! Sends what a job writes.
//!
//! The status goes out as late as is reasonable, so that most failures get a fitting one. After
//! that, a failure cuts the connection, so that the reply cannot pass for a whole one.

use std::{
    convert::Infallible,
    future::pending,
    sync::{Arc, OnceLock},
    time::Duration,
};

use axum::{
    body::{Body, Bytes},
    http::{HeaderValue, Version, header, request},
    response::Response,
};
use futures_util::stream;
use swsieve_engine::Control;
use swsieve_proto::http::LastLine;
use tokio::{
    sync::Notify,
    time::{Instant, timeout_at},
};

use super::backlog::{Backlog, BacklogError};
use crate::{
    App,
    error::{ApiError, Code},
    transport::Link,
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
}

/// The bytes that end a whole reply.
pub(crate) struct Ending(pub(super) Vec<u8>);

/// What a job and its connection share.
pub(super) struct Channel {
    backlog: Arc<Backlog>,
    /// Set before the first byte is written.
    pub style: OnceLock<Style>,
    pub control: Control,
    outcome: OnceLock<Result<Ending, ApiError>>,
    /// Tells the connection that there is more to send.
    news: Notify,
}

impl Channel {
    pub fn new(capacity: u64) -> Self {
        let (style, control, outcome, news) = Default::default();
        Self { backlog: Arc::new(Backlog::new(capacity)), style, control, outcome, news }
    }

    /// Adds the start of `bytes` and says how much that was.
    pub fn write(&self, bytes: &[u8]) -> Result<usize, BacklogError> {
        let taken = self.backlog.write(bytes)?;
        if self.is_streamed() {
            self.news.notify_one();
        }
        Ok(taken)
    }

    fn is_streamed(&self) -> bool {
        self.style.get().is_some_and(|style| style.streamed)
    }

    pub fn finish(&self, outcome: Result<Ending, ApiError>) {
        self.outcome.get_or_init(|| outcome);
        self.news.notify_one();
    }
}

/// The connection's end of a channel. To drop it cancels the job.
pub(super) struct Receiver {
    channel: Arc<Channel>,
    app: Arc<App>,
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

impl Drop for Receiver {
    fn drop(&mut self) {
        self.channel.control.cancel();
    }
}

impl Receiver {
    pub fn new(channel: Arc<Channel>, app: Arc<App>, head: &request::Parts) -> Self {
        let (link, may_stream) = (head.extensions.get().cloned(), head.version > Version::HTTP_10);
        Self { channel, app, link, may_stream, stage: Stage::Sending }
    }

    pub async fn respond(self) -> Result<Response, ApiError> {
        let length = self.wait_to_start().await?;
        let style = self.channel.style.get().copied();
        let style = style.ok_or_else(|| ApiError::new(Code::Internal, "a job gave no reply"))?;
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
        let Channel { backlog, outcome, news, .. } = &*self.channel;
        let start_by = Instant::now() + START_DELAY;
        loop {
            match outcome.get() {
                Some(Ok(Ending(ending))) => return Ok(Some(backlog.total() + ending.len() as u64)),
                Some(Err(error)) => return Err(error.clone()),
                None => {}
            }
            let written = backlog.total();
            if !(self.may_stream && written > 0 && self.channel.is_streamed()) {
                news.notified().await;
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
                (Ok(None), Some(Ok(Ending(ending)))) => {
                    self.stage = Stage::Whole;
                    return Some(Bytes::copy_from_slice(ending));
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
