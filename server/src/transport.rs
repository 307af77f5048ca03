//! Connections: accepting, timing out, cutting, and closing without losing the reply.

mod body;
mod receipt;
mod socket;

use std::{
    convert::Infallible,
    pin::pin,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use axum::{Router, extract::Request, response::Response};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{
    net::{TcpListener, TcpStream},
    sync::{Semaphore, watch},
    time::{Instant, sleep},
};
use tower_service::Service;

pub(crate) use self::receipt::Receipt;
use self::{body::RequestBody, socket::Socket};
use crate::{App, lock};

/// Connections over the limit are still accepted, up to this many, to be told so and for probes.
pub(crate) const SPARE_CONNECTIONS: u64 = 256;

/// What the requests of one connection share with its socket.
pub(crate) struct Link {
    /// The connection is over the limit, and gets no work done.
    pub surplus: bool,
    /// Since when no request body has been on its way. `None` while one is.
    quiet_since: Mutex<Option<Instant>>,
    /// A request body was left partly unread.
    unread: AtomicBool,
    cut: AtomicBool,
}

impl Link {
    /// Breaks the connection once all that was written has left. An error from the reply's body
    /// would break it too, but would lose what is still buffered, which explains the failure.
    pub fn cut(&self) {
        self.cut.store(true, Relaxed);
    }

    fn set_uploading(&self, uploading: bool) {
        *lock(&self.quiet_since) = (!uploading).then(Instant::now);
    }
}

/// Serves connections for ever. Those that are open when `draining` turns true hold one of its
/// receivers until they have finished their request.
pub(crate) async fn accept(
    listener: TcpListener,
    router: Router,
    app: Arc<App>,
    draining: watch::Sender<bool>,
) -> Infallible {
    let limit = app.limits.max_connections.min(u32::MAX.into());
    let slots = Arc::new(Semaphore::new((limit + SPARE_CONNECTIONS) as usize));
    loop {
        let slot = Arc::clone(&slots).acquire_owned().await;
        let stream = match listener.accept().await {
            Ok((stream, _)) => stream,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let surplus = (slots.available_permits() as u64) < SPARE_CONNECTIONS;
        let drain = (!*draining.borrow()).then(|| draining.subscribe());
        let (router, app) = (router.clone(), Arc::clone(&app));
        tokio::spawn(async move {
            app.metrics.connections.inc();
            serve(stream, router, app.limits.timeout(), surplus, drain).await;
            app.metrics.connections.dec();
            drop(slot);
        });
    }
}

async fn serve(
    stream: TcpStream,
    router: Router,
    timeout: Duration,
    surplus: bool,
    mut drain: Option<watch::Receiver<bool>>,
) {
    // Without this, a reply in two writes can wait 40 ms for an acknowledgement.
    stream.set_nodelay(true).ok();
    let link = Arc::new(Link {
        surplus,
        quiet_since: Mutex::new(Some(Instant::now())),
        unread: AtomicBool::new(false),
        cut: AtomicBool::new(false),
    });
    let service = service_fn(|request| respond(router.clone(), request, &link, timeout));
    let outcome = {
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(timeout)
                .keep_alive(!surplus && drain.is_some())
                .serve_connection(TokioIo::new(Socket::new(&stream, &link, timeout)), service)
        );
        let told_to_drain =
            async { Some(drain.as_mut()?.wait_for(|&draining| draining).await.is_ok()) };
        let served = async {
            tokio::select! {
                biased;
                outcome = connection.as_mut() => outcome,
                Some(_) = told_to_drain => {
                    connection.as_mut().graceful_shutdown();
                    connection.await
                }
            }
        };
        tokio::select! {
            biased;
            outcome = served => outcome,
            () = socket::hung_up(&stream) => return,
        }
    };
    if let Err(error) = &outcome {
        tracing::debug!(%error, "a connection broke");
    }
    if outcome.is_err() || link.unread.load(Relaxed) {
        socket::linger(stream, timeout).await;
    }
}

fn respond(
    mut router: Router,
    request: Request<Incoming>,
    link: &Arc<Link>,
    timeout: Duration,
) -> impl Future<Output = Result<Response, Infallible>> + use<> {
    let (mut head, body) = request.into_parts();
    head.extensions.insert(Arc::clone(link));
    let body = RequestBody::new(body, &head.headers, Arc::clone(link), timeout);
    head.extensions.insert(Arc::clone(&body.receipt));
    router.call(Request::from_parts(head, body))
}
