//! Reads on one thread, works on several, and keeps the order.

use std::{
    sync::{
        Mutex,
        mpsc::{SyncSender, sync_channel},
    },
    thread,
};

use crate::failure::Failure;

/// Gives `take` what `work` makes of each item of `next`, until the first failure in that order.
pub fn map_in_order<I: Send, T: Send>(
    threads: usize,
    mut next: impl FnMut() -> Result<Option<I>, Failure> + Send,
    work: impl Fn(I) -> Result<T, Failure> + Sync,
    mut take: impl FnMut(T) -> Result<(), Failure>,
) -> Result<(), Failure> {
    if threads == 1 {
        // Each item then stays in the cache from start to end.
        while let Some(item) = next()? {
            take(work(item)?)?;
        }
        return Ok(());
    }
    type Task<I, T> = (Result<I, Failure>, SyncSender<Result<T, Failure>>);
    let (submit, tasks) = sync_channel::<Task<I, T>>(threads + 2);
    let tasks = Mutex::new(tasks);
    thread::scope(|scope| {
        let (enqueue, results) = sync_channel(threads + 1);
        scope.spawn(move || {
            while let Some(item) = next().transpose() {
                let (has_failed, (promise, result)) = (item.is_err(), sync_channel(1));
                if enqueue.send(result).is_err()
                    || submit.send((item, promise)).is_err()
                    || has_failed
                {
                    break;
                }
            }
        });
        for _ in 0..threads {
            scope.spawn(|| {
                let take_task = || tasks.lock().ok()?.recv().ok();
                while let Some((item, promise)) = take_task() {
                    // After a failure, nobody listens.
                    let _ = promise.send(item.and_then(&work));
                }
            });
        }
        results.into_iter().try_for_each(|result| take(result.recv().map_err(Failure::run)??))
    })
}
