//! Overlaps a run's reading, scoring and writing, and keeps its results in order.

use std::{
    any::Any,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc::{Receiver, SyncSender, sync_channel},
    thread,
};

use crate::Error;

/// A result to come.
pub(crate) struct Ticket<T>(Receiver<Result<T, Error>>);

/// Where a [`Ticket`]'s result goes.
pub(crate) struct Promise<T>(SyncSender<Result<T, Error>>);

pub(crate) fn ticket<T>() -> (Promise<T>, Ticket<T>) {
    let (sender, receiver) = sync_channel(1);
    (Promise(sender), Ticket(receiver))
}

impl<T> Promise<T> {
    pub fn keep(self, result: Result<T, Error>) {
        // A run that has already failed no longer listens.
        let _ = self.0.send(result);
    }
}

impl<T> Ticket<T> {
    pub fn wait(self) -> Result<T, Error> {
        self.0.recv().unwrap_or_else(|_| Err(Error::Internal("a worker dropped its work".into())))
    }
}

/// Turns a panic into an error. Work that was given up unwinds with its own.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let message = |panic: Box<dyn Any + Send>| match panic.downcast::<String>() {
        Ok(message) => *message,
        Err(panic) => panic.downcast_ref::<&str>().map_or("a panic", |message| message).to_owned(),
    };
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        Err(panic.downcast().map_or_else(|panic| Error::Internal(message(panic)), |error| *error))
    })
}

/// Draws tickets, which reads the input and starts its work, and collects their results in order.
/// With `ahead` above 0, another thread draws that many in advance.
pub(crate) fn drive<T: Send>(
    ahead: usize,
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
        let reader = move || {
            while let Some(drawn) = guarded(&mut draw).transpose() {
                let failed = drawn.is_err();
                if sender.send(drawn).is_err() || failed {
                    break;
                }
            }
        };
        let started =
            thread::Builder::new().name("swsieve-read".into()).spawn_scoped(scope, reader);
        started.map_err(|error| Error::Internal(format!("cannot start a thread: {error}")))?;
        tickets.into_iter().try_for_each(|ticket| collect(ticket?.wait()?))
    })
}
