//! Sends requests, and sends them again while the server is busy.

use std::{
    hash::{BuildHasher, RandomState},
    sync::Arc,
    time::Duration,
};

use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::{
    Method, Request, Response, StatusCode, Uri,
    body::Incoming,
    header::{AUTHORIZATION, CONTENT_TYPE, HeaderValue, RETRY_AFTER},
};
use hyper_rustls::{ConfigBuilderExt, HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{Client, connect::HttpConnector},
    rt::{TokioExecutor, TokioTimer},
};
use swsieve_proto::http::{ErrorReply, RECEIVED_BYTES};

use crate::{
    Error, Result,
    body::{Attempt, Chunks, Payload, ReadFailure},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const KEEPALIVE: Duration = Duration::from_secs(60);
const FIRST_WAIT: Duration = Duration::from_millis(250);
/// A longer `Retry-After` is returned as an error, not waited for.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const LARGEST_OBJECT: usize = 16 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Transport {
    http: Client<HttpsConnector<HttpConnector>, Chunks>,
    url: String,
    pub authorization: Option<HeaderValue>,
    pub retries: u32,
}

/// A reply that has begun well. Its upload may still be under way.
#[derive(Debug)]
pub(crate) struct Reply {
    body: Incoming,
    failure: ReadFailure,
    upload: Option<Attempt>,
    /// How much of the upload the server had read when the reply began, if that was all.
    received: Option<u64>,
    /// The request has become a job.
    pub is_accepted: bool,
}

/// A failed attempt, and the least time to wait if another could succeed.
struct Failure(Error, Option<Duration>);

impl Transport {
    pub fn new(url: &str) -> Result<Self> {
        let parsed = url.parse::<Uri>().ok().filter(|uri| uri.query().is_none());
        let secure = match parsed.as_ref().and_then(Uri::scheme_str) {
            Some("http") => false,
            Some("https") => true,
            _ => return Err(Error::Argument(format!("`{url}` is no http:// or https:// URL"))),
        };
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        tcp.set_connect_timeout(Some(CONNECT_TIMEOUT));
        // A long run is silent, so only TCP can tell that its server has gone.
        tcp.set_keepalive(Some(KEEPALIVE));
        let connector = HttpsConnectorBuilder::new()
            .with_tls_config(tls(secure)?)
            .https_or_http()
            .enable_http1()
            .wrap_connector(tcp);
        let http =
            Client::builder(TokioExecutor::new()).pool_timer(TokioTimer::new()).build(connector);
        Ok(Self { http, url: url.trim_end_matches('/').into(), authorization: None, retries: 5 })
    }

    pub async fn send(&self, method: Method, path: &str, body: Option<Payload>) -> Result<Reply> {
        let reply = self.send_unchecked(method, path, body).await?;
        reply.check_receipt(None).map(|()| reply)
    }

    /// Only a request whose reply has not begun is sent again, so no hit is ever delivered twice.
    pub async fn send_unchecked(
        &self,
        method: Method,
        path: &str,
        body: Option<Payload>,
    ) -> Result<Reply> {
        let failure = body.as_ref().map(|body| body.failure.clone()).unwrap_or_default();
        let (mut failures, mut last_error) = (0, None);
        loop {
            let (chunks, upload) = match &body {
                None => (Chunks::default(), None),
                Some(body) => match body.start().await? {
                    Some((chunks, upload)) => (chunks, Some(upload)),
                    None => {
                        let fallback = || Error::Transport("the upload did not start".into());
                        return Err(last_error.unwrap_or_else(fallback));
                    }
                },
            };
            let request = self.request(&method, path, body.as_ref(), chunks)?;
            let Failure(error, asked) = match self.attempt(request).await {
                Ok(response) => {
                    let (head, body) = response.into_parts();
                    let received = head.headers.get(RECEIVED_BYTES);
                    let received = received.and_then(|bytes| bytes.to_str().ok()?.parse().ok());
                    let is_accepted = head.status == StatusCode::ACCEPTED;
                    return Ok(Reply { body, failure, upload, received, is_accepted });
                }
                Err(failed) => failed,
            };
            drop(upload);
            if let Some(error) = failure.get() {
                return Err(error);
            }
            match asked {
                Some(asked) if failures < self.retries && asked <= LONGEST_WAIT => {
                    tokio::time::sleep(pause(asked, failures)).await;
                }
                _ => return Err(error),
            }
            (failures, last_error) = (failures + 1, Some(error));
        }
    }

    fn request(
        &self,
        method: &Method,
        path: &str,
        payload: Option<&Payload>,
        chunks: Chunks,
    ) -> Result<Request<Chunks>> {
        let mut request = Request::builder().method(method).uri(format!("{}{path}", self.url));
        if let Some(authorization) = &self.authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        if let Some(payload) = payload {
            request = request.header(CONTENT_TYPE, &payload.content_type);
            if payload.is_job {
                request = request.header("prefer", "respond-async");
            }
        }
        request.body(chunks).map_err(|error| Error::Argument(error.to_string()))
    }

    async fn attempt(
        &self,
        request: Request<Chunks>,
    ) -> std::result::Result<Response<Incoming>, Failure> {
        match self.http.request(request).await {
            Ok(response) if response.status().is_success() => Ok(response),
            Ok(response) => Err(refusal(response).await),
            Err(error) => {
                let what = format!("the connection to {} failed", self.url);
                let cause = std::error::Error::source(&error).unwrap_or(&error);
                // A server that refuses an upload and hangs up may be seen only to hang up.
                let wait = (!error.is_connect()).then_some(Duration::ZERO);
                Err(Failure(Error::transport(&what, cause), wait))
            }
        }
    }
}

impl Reply {
    /// The next bytes, or `None` at the end.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>> {
        while let Some(frame) = self.body.frame().await {
            match frame.map(|frame| frame.into_data()) {
                Ok(Ok(bytes)) => return Ok(Some(bytes)),
                Ok(Err(_trailers)) => {}
                Err(error) => return Err(self.blame(Error::transport("the reply was cut", &error))),
            }
        }
        Ok(None)
    }

    /// Fails if the server says, in its head or `later`, that it read another length than was sent.
    pub fn check_receipt(&self, later: Option<u64>) -> Result<()> {
        match (&self.upload, later.or(self.received)) {
            (Some(upload), Some(received)) => upload.check_receipt(received),
            _ => Ok(()),
        }
    }

    /// The whole of a short reply.
    pub async fn whole(self) -> Result<Bytes> {
        collect(self.body).await
    }

    /// An input that could not be read is the cause of whatever followed.
    pub fn blame(&self, error: Error) -> Error {
        self.failure.get().unwrap_or(error)
    }
}

async fn collect(body: Incoming) -> Result<Bytes> {
    match Limited::new(body, LARGEST_OBJECT).collect().await {
        Ok(whole) => Ok(whole.to_bytes()),
        Err(error) => Err(Error::transport("cannot read the reply", &*error)),
    }
}

async fn refusal(response: Response<Incoming>) -> Failure {
    let status = response.status();
    let seconds = response.headers().get(RETRY_AFTER).and_then(|v| v.to_str().ok()?.parse().ok());
    let wait =
        matches!(status.as_u16(), 429 | 503).then(|| Duration::from_secs(seconds.unwrap_or(0)));
    let body = collect(response.into_body()).await.unwrap_or_default();
    let (code, message) = match serde_json::from_slice(&body) {
        Ok(ErrorReply { error, .. }) => (error.code, error.message),
        Err(_) => {
            let text = String::from_utf8_lossy(&body[..body.len().min(200)]);
            (String::new(), format!("HTTP {status} {}", text.trim()).trim_end().to_owned())
        }
    };
    Failure(Error::Server { status: Some(status.as_u16()), code, message }, wait)
}

/// Doubles with each failure, and is spread so that refused clients do not come back together.
fn pause(asked: Duration, failures: u32) -> Duration {
    let backoff = (FIRST_WAIT * (1 << failures.min(8))).min(LONGEST_WAIT);
    let spread = (RandomState::new().hash_one(failures) % 256) as f64 / 1024.0;
    asked.max(backoff).mul_f64(1.0 + spread)
}

/// The system's certificates are loaded only if they will be used: a container may have none.
fn tls(secure: bool) -> Result<rustls::ClientConfig> {
    // ring has no post-quantum key exchange, but builds in seconds. A program may install another.
    #[allow(deprecated)]
    let ring = || Arc::new(rustls::crypto::ring::default_provider());
    let provider = rustls::crypto::CryptoProvider::get_default().cloned().unwrap_or_else(ring);
    let config = rustls::ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|error| Error::transport("cannot set up TLS", &error))?;
    let config = if secure {
        config.with_native_roots().map_err(|error| Error::transport("cannot set up TLS", &error))?
    } else {
        config.with_root_certificates(rustls::RootCertStore::empty())
    };
    Ok(config.with_no_client_auth())
}
