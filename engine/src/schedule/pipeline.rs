//! Overlaps a run's reading, scoring and writing, and keeps its results in order.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc::{Receiver, SyncSender, channel, sync_channel},
    thread,
};

use super::memory::Holding;
use crate::{Control, Error};

/// A run whose memory is counted does not read ahead while it holds more than this.
const READ_AHEAD_BYTES: u64 = 256 << 20;

/// A result to come.
pub(crate) struct Ticket<T> {
    result: Receiver<Result<T, Error>>,
    _input: Holding,
}

/// Where a [`Ticket`]'s result goes.
pub(crate) struct Promise<T>(SyncSender<Result<T, Error>>);

pub(crate) fn ticket<T>() -> (Promise<T>, Ticket<T>) {
    let (sender, receiver) = sync_channel(1);
    (Promise(sender), Ticket { result: receiver, _input: Holding::default() })
}

impl<T> Promise<T> {
    pub fn keep(self, result: Result<T, Error>) {
        // A run that has already failed no longer listens.
        let _ = self.0.send(result);
    }
}

impl<T> Ticket<T> {
    /// Counts the work's input until its result comes.
    pub fn with(self, input: Holding) -> Self {
        Self { _input: input, ..self }
    }

    pub fn wait(self) -> Result<T, Error> {
        self.result
            .recv()
            .unwrap_or_else(|_| Err(Error::Internal("a worker dropped its work".into())))
    }
}

/// Turns a panic into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let message = |panic: Box<dyn Any + Send>| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().map_or("a panic", |message| message).to_owned(),
    };
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Error::Internal(message(panic))))
}

/// Draws tickets, which reads the input and starts its work, and collects their results in order.
/// With `ahead` above 0, another thread draws that many in advance.
pub(crate) fn drive<T: Send>(
    ahead: usize,
    control: &Control,
    mut draw: impl FnMut() -> Result<Option<Ticket<T>>, Error> + Send,
    mut collect: impl FnMut(T) -> Result<(), Error>,
) -> Result<(), Error> {
    if ahead == 0 {
        while let Some(ticket) = draw()? {
            collect(ticket.wait()?)?;
        }
        return Ok(());
    }
    thread::scope(|scope| {
        let (sender, tickets) = sync_channel(ahead);
        let (collected, receipts) = channel();
        let reader = move || {
            let mut under_way = 0;
            while let Some(drawn) = guarded(&mut draw).transpose() {
                let failed = drawn.is_err();
                if sender.send(drawn).is_err() || failed {
                    break;
                }
                under_way = under_way + 1 - receipts.try_iter().count();
                while under_way > 0 && control.held_bytes() > Some(READ_AHEAD_BYTES) {
                    let Ok(()) = receipts.recv() else { return };
                    under_way -= 1;
                }
            }
        };
        let started =
            thread::Builder::new().name("swsieve-read".into()).spawn_scoped(scope, reader);
        started.map_err(|error| Error::Internal(format!("cannot start a thread: {error}")))?;
        tickets.into_iter().try_for_each(move |ticket| {
            collect(ticket?.wait()?).inspect(|()| _ = collected.send(()))
        })
    })
}
