//! Threads that compress, decompress and parse.

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, OnceLock,
        mpsc::{self, Receiver, SendError, SyncSender},
    },
    thread,
};

type Job = Box<dyn FnOnce() + Send>;

/// The threads that all of a run's files share. They start with the first job. The default has
/// none, and its callers do their own work.
#[derive(Clone, Debug, Default)]
pub struct Workers(Option<Arc<Pool>>);

#[derive(Debug)]
struct Pool {
    threads: usize,
    jobs: OnceLock<SyncSender<Job>>,
}

impl Workers {
    /// So many threads, of which one means none beside the caller.
    pub fn new(threads: usize) -> Self {
        Self((threads > 1).then(|| Arc::new(Pool { threads, jobs: OnceLock::new() })))
    }

    /// How many jobs run at once.
    pub fn threads(&self) -> usize {
        self.0.as_ref().map_or(1, |pool| pool.threads)
    }

    /// Starts `work`, which must not wait for other work. It blocks while the queue is full.
    pub(crate) fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Pending<T> {
        let Some(pool) = &self.0 else { return Pending::Done(work()) };
        let (sender, result) = mpsc::sync_channel(1);
        let job = Box::new(move || _ = sender.send(work()));
        if let Err(SendError(job)) = pool.jobs.get_or_init(|| spawn(pool.threads)).send(job) {
            // The system gave no thread at all.
            job();
        }
        Pending::Started(result)
    }
}

fn spawn(threads: usize) -> SyncSender<Job> {
    let (sender, jobs) = mpsc::sync_channel::<Job>(2 * threads);
    let jobs = Arc::new(Mutex::new(jobs));
    for _ in 0..threads {
        let jobs = jobs.clone();
        let next = move || jobs.lock().ok()?.recv().ok();
        let work = move || {
            while let Some(job) = next() {
                // Whoever waits for a job that panicked gets an error.
                let _ = catch_unwind(AssertUnwindSafe(job));
            }
        };
        let _ = thread::Builder::new().name("swsieve-io".into()).spawn(work);
    }
    sender
}

/// The result of a job.
pub(crate) enum Pending<T> {
    Done(T),
    Started(Receiver<T>),
}

impl<T> Pending<T> {
    pub fn wait(self) -> io::Result<T> {
        match self {
            Self::Done(result) => Ok(result),
            Self::Started(result) => result.recv().map_err(|_| lost_work()),
        }
    }
}

pub(crate) fn lost_work() -> io::Error {
    io::Error::other("internal error: a thread dropped its work")
}
