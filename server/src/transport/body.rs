use std::{
    future::poll_fn,
    pin::Pin,
    sync::{Arc, atomic::Ordering::Relaxed},
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::http::{HeaderMap, header};
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};
use tokio::{
    runtime::Handle,
    time::{Sleep, sleep, timeout},
};

use super::{Link, Receipt};
use crate::error::{ApiError, Code};

/// A request's body, which times out when the client falls silent. What its handler leaves unread
/// is discarded, because most clients cannot read the reply until they have sent it all.
pub(super) struct RequestBody {
    /// `None` once it has ended.
    incoming: Option<Incoming>,
    received: u64,
    pub receipt: Arc<Receipt>,
    link: Arc<Link>,
    timeout: Duration,
    silence: Option<Pin<Box<Sleep>>>,
    /// The client waits for `100 Continue`, which the first read sends.
    awaits_permission: bool,
    runtime: Handle,
}

impl RequestBody {
    pub fn new(body: Incoming, headers: &HeaderMap, link: Arc<Link>, timeout: Duration) -> Self {
        let incoming = (!body.is_end_stream()).then_some(body);
        link.set_uploading(incoming.is_some());
        let awaits_permission = headers.contains_key(header::EXPECT);
        let receipt = Arc::new(Receipt::default());
        if incoming.is_none() {
            receipt.issue(0);
        }
        Self {
            incoming,
            received: 0,
            receipt,
            link,
            timeout,
            silence: None,
            awaits_permission,
            runtime: Handle::current(),
        }
    }

    fn end(&mut self, whole: bool) {
        self.incoming = None;
        self.link.set_uploading(false);
        self.link.unread.store(!whole, Relaxed);
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = ApiError;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, ApiError>>> {
        let this = self.get_mut();
        let Some(incoming) = &mut this.incoming else { return Poll::Ready(None) };
        this.awaits_permission = false;
        let error = match Pin::new(incoming).poll_frame(cx) {
            Poll::Ready(Some(Ok(frame))) => {
                this.silence = None;
                this.received += frame.data_ref().map_or(0, |bytes| bytes.len() as u64);
                return Poll::Ready(Some(Ok(frame)));
            }
            Poll::Ready(None) => {
                this.end(true);
                this.receipt.issue(this.received);
                return Poll::Ready(None);
            }
            Poll::Ready(Some(Err(_))) => {
                ApiError::bad_request("the upload was cut off before its end")
            }
            Poll::Pending => {
                let silence = this.silence.get_or_insert_with(|| Box::pin(sleep(this.timeout)));
                ready!(silence.as_mut().poll(cx));
                let seconds = this.timeout.as_secs();
                let message = format!(
                    "nothing arrived within the limit client_timeout ({seconds} s): \
                     keep sending, or start the server with a larger --client-timeout"
                );
                ApiError::new(Code::Timeout, message)
            }
        };
        this.end(false);
        Poll::Ready(Some(Err(error)))
    }

    fn size_hint(&self) -> SizeHint {
        self.incoming.as_ref().map_or(SizeHint::with_exact(0), Incoming::size_hint)
    }
}

impl Drop for RequestBody {
    fn drop(&mut self) {
        let Some(mut incoming) = self.incoming.take() else { return };
        self.end(false);
        if !self.awaits_permission {
            let at_most = self.timeout;
            self.runtime.spawn(async move {
                let mut incoming = Pin::new(&mut incoming);
                let discard = async {
                    while let Some(Ok(_)) = poll_fn(|cx| incoming.as_mut().poll_frame(cx)).await {}
                };
                timeout(at_most, discard).await.ok();
            });
        }
    }
}
