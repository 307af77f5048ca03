//! Starting, running and draining.

use std::{
    io,
    net::{SocketAddr, ToSocketAddrs},
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use swsieve_engine::Engine;
use tokio::{
    net::{TcpListener, TcpSocket},
    runtime::{self, Runtime},
    sync::watch,
    time::{sleep, timeout},
};

use crate::{
    App, Config, StartError,
    access::Access,
    admission::Admission,
    jobs::{self, Jobs},
    metrics::Metrics,
    observe::RequestIds,
    routes,
    sets::Sets,
    transport::{self, SPARE_CONNECTIONS},
};

/// The async threads only move bytes, so a few serve any number of scoring threads.
const CORES_PER_ASYNC_THREAD: usize = 8;
/// The socket, the backlog, and what the engine and a writer put aside.
const FILES_PER_CONNECTION: u64 = 4;

/// A server that has its sets and its address, and is ready to run.
pub struct Server {
    listener: TcpListener,
    runtime: Runtime,
    address: SocketAddr,
    app: Arc<App>,
    drain_delay: Duration,
    drain_timeout: Duration,
}

impl Server {
    /// Checks the options, loads the sets and binds the address.
    pub fn bind(config: Config, engine: Engine) -> Result<Self, StartError> {
        let listen = &config.listen;
        let wanted =
            listen.to_socket_addrs().ok().and_then(|found| found.min()).ok_or_else(|| {
                StartError::Usage(format!(
                    "--listen {listen} is not an address like 127.0.0.1:8080"
                ))
            })?;
        let access = Access::new(&config, wanted)?;
        let sets = Sets::open(&config.sets, config.data_dir.as_deref())?;
        let jobs = Jobs::open(&config.limits, config.data_dir.as_deref())?;

        let connections = config.limits.max_connections.min(1 << 20) + SPARE_CONNECTIONS;
        let of_jobs = 2 * config.limits.max_jobs.min(1 << 20);
        rlimit::increase_nofile_limit(FILES_PER_CONNECTION * connections + of_jobs).ok();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let runtime = runtime::Builder::new_multi_thread()
            .worker_threads(cores.div_ceil(CORES_PER_ASYNC_THREAD))
            // A connection's run and the reader of its backlog must never wait for a thread.
            .max_blocking_threads((2 * connections + of_jobs) as usize)
            .thread_name("swsieve-http")
            .enable_all()
            .build()
            .map_err(StartError::io("start the server's threads"))?;
        let (listener, address) = runtime
            .block_on(async { open(wanted) })
            .map_err(StartError::io(format!("listen on {listen}")))?;

        let app = App {
            engine,
            access,
            sets,
            jobs,
            duplex: config.duplex,
            admission: Admission::new(&config.limits),
            limits: config.limits,
            metrics: Metrics::new(),
            request_ids: RequestIds::new(),
            ready: true.into(),
            takes_work: true.into(),
        };
        Ok(Self {
            listener,
            runtime,
            address,
            app: Arc::new(app),
            drain_delay: Duration::from_secs(config.drain_delay.into()),
            drain_timeout: Duration::from_secs(config.drain_timeout.into()),
        })
    }

    /// The address that was bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until `stop` returns, then drains. If it returns again, the rest is cut at once.
    ///
    /// `stop` is made by `watch`, which runs inside the async runtime before anything is served.
    pub fn run<S: AsyncFnMut()>(self, watch: impl FnOnce() -> io::Result<S>) -> io::Result<()> {
        let Self { listener, runtime, address, app, drain_delay, drain_timeout } = self;
        let outcome = runtime.block_on(async {
            let mut stop = watch()?;
            let draining = watch::Sender::new(false);
            let router = routes::router(&app);
            tokio::spawn(transport::accept(listener, router, Arc::clone(&app), draining.clone()));
            tokio::spawn(jobs::keep_sweeping(Arc::clone(&app)));
            tracing::info!("listening on http://{address}");

            stop().await;
            app.ready.store(false, Relaxed);
            tracing::info!("draining");
            let drain = async {
                sleep(drain_delay).await;
                app.takes_work.store(false, Relaxed);
                draining.send_replace(true);
                timeout(drain_timeout, draining.closed()).await
            };
            tokio::select! {
                drained = drain => match drained {
                    Ok(()) => tracing::info!("stopped"),
                    Err(_) => tracing::warn!("stopped at --drain-timeout; running requests are cut"),
                },
                () = stop() => tracing::warn!("stopped by a second signal; running requests are cut"),
            }
            Ok(())
        });
        runtime.shutdown_timeout(Duration::from_secs(1));
        outcome
    }
}

fn open(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    let bound = socket.local_addr()?;
    Ok((socket.listen(4096)?, bound))
}

/// For [`Server::run`]: stops at SIGTERM or Ctrl-C.
#[cfg(unix)]
pub fn termination() -> io::Result<impl AsyncFnMut()> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move || {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

/// For [`Server::run`]: stops at Ctrl-C.
#[cfg(not(unix))]
pub fn termination() -> io::Result<impl AsyncFnMut()> {
    Ok(async || drop(tokio::signal::ctrl_c().await))
}
