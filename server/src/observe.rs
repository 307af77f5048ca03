//! A request's id, span, log line and metrics.

use std::{
    hash::{BuildHasher, RandomState},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::Instant,
};

use axum::{
    body::{Body, Bytes, HttpBody},
    extract::{MatchedPath, Request, State},
    http::{HeaderName, HeaderValue, Method, header},
    middleware::Next,
    response::Response,
};
use hyper::body::{Frame, SizeHint};
use swsieve_proto::http::RECEIVED_BYTES;
use tracing::{Instrument, Span};

use crate::{App, transport::Receipt};

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
/// The status that nginx made customary for a client that left before the reply.
const CLIENT_LEFT: u16 = 499;

pub(crate) struct RequestIds {
    process: u32,
    next: AtomicU64,
}

impl RequestIds {
    pub fn new() -> Self {
        Self { process: RandomState::new().hash_one(()) as u32, next: AtomicU64::new(1) }
    }

    /// The caller's own id, if it is fit for a log, or a new one.
    fn of(&self, request: &Request) -> String {
        let given = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok());
        given
            .filter(|id| (1..=128).contains(&id.len()))
            .filter(|id| id.bytes().all(|byte| byte.is_ascii_graphic()))
            .map(str::to_owned)
            .unwrap_or_else(|| format!("{:08x}-{}", self.process, self.next.fetch_add(1, Relaxed)))
    }
}

pub(crate) async fn record(State(app): State<Arc<App>>, request: Request, next: Next) -> Response {
    let id = app.request_ids.of(&request);
    let (method, path) = (request.method(), request.uri().path());
    let span = tracing::info_span!("request", id, %method, path, owner = tracing::field::Empty);
    let mut record = Record {
        route: request.extensions().get::<MatchedPath>().cloned(),
        routine: method == Method::GET,
        status: CLIENT_LEFT,
        started: Instant::now(),
        span: span.clone(),
        app,
    };
    let receipt = request.extensions().get::<Arc<Receipt>>().filter(|_| !record.routine).cloned();
    let mut response = next.run(request).instrument(span).await;
    record.status = response.status().as_u16();
    let headers = response.headers_mut();
    headers.extend(HeaderValue::try_from(id).map(|id| (REQUEST_ID, id)));
    if let Some(bytes) = receipt.and_then(|receipt| receipt.bytes()) {
        headers.insert(HeaderName::from_static(RECEIVED_BYTES), bytes.into());
    }
    // Replies echo users' text, which a browser must not take for a page.
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response.map(|body| Body::new(Recorded { body, record }))
}

/// Reports when it is dropped: at the end of the reply, or when the client leaves.
struct Record {
    app: Arc<App>,
    route: Option<MatchedPath>,
    /// Probes and scrapes would drown the log.
    routine: bool,
    status: u16,
    started: Instant,
    span: Span,
}

impl Drop for Record {
    fn drop(&mut self) {
        let (status, seconds) = (self.status, self.started.elapsed().as_secs_f64());
        let route = self.route.as_ref().map_or("unknown", MatchedPath::as_str);
        self.app.metrics.count_request(route, status, seconds);
        if self.routine && status < 400 {
            tracing::debug!(parent: &self.span, status, seconds, "finished");
        } else {
            tracing::info!(parent: &self.span, status, seconds, "finished");
        }
    }
}

struct Recorded {
    body: Body,
    record: Record,
}

impl HttpBody for Recorded {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let Self { body, record } = self.get_mut();
        record.span.in_scope(|| Pin::new(body).poll_frame(cx))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
