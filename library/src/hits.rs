use std::{
    collections::VecDeque,
    io, mem,
    sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel},
    time::Duration,
};

use swsieve_engine::Control;
use swsieve_formats::{Batch, Row, Sink};

use crate::{Error, Hit, Result, Summary};

/// Hits cross between the threads in blocks of up to so many,
const BLOCK_HITS: usize = 1024;
/// and a run pauses while so many blocks are unread.
const WAITING_BLOCKS: usize = 32;

enum Message {
    Hits(Vec<Hit>),
    End(Result<Box<Summary>>),
}

/// A run's hits, in their final order. The run goes on meanwhile, on other threads, and pauses while
/// many are unread. Dropping them cancels it.
///
/// An error is the last item, so a loop that ends without one has seen every hit.
///
/// ```
/// use swsieve_lib::{Engine, Hit, Input, Params, Result};
///
/// let [queries, targets] = ["GATTACA", "GATCACA"].map(|letters| Input::records([("a", letters)]));
/// let hits = Engine::new()?.align(queries, targets, &Params::default())?;
/// let hits: Vec<Hit> = hits.collect::<Result<_>>()?;
/// assert_eq!(hits[0].score, 9);
/// # Ok::<(), swsieve_lib::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping the hits cancels the run"]
pub struct Hits {
    control: Control,
    /// Until the end has come.
    messages: Option<Receiver<Message>>,
    block: VecDeque<Hit>,
    failure: Option<Error>,
    summary: Option<Box<Summary>>,
}

/// The run's end of the channel.
pub(crate) struct Sender {
    messages: SyncSender<Message>,
    block: Vec<Hit>,
}

pub(crate) fn channel(control: Control) -> (Sender, Hits) {
    let (sender, receiver) = sync_channel(WAITING_BLOCKS);
    let (block, failure, summary) = Default::default();
    let hits = Hits { control, messages: Some(receiver), block, failure, summary };
    (Sender { messages: sender, block: Vec::new() }, hits)
}

impl Hits {
    /// What the run did, with its warnings. It is known once the iterator has ended with no error.
    ///
    /// ```
    /// # use swsieve_lib::{Engine, Input, Params};
    /// # let [queries, targets] = ["ACGT"; 2].map(|letters| Input::records([("a", letters)]));
    /// let mut hits = Engine::new()?.align(queries, targets, &Params::default())?;
    /// hits.by_ref().try_for_each(|hit| hit.map(drop))?;
    /// assert_eq!(hits.summary().unwrap().cells, 16);
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn summary(&self) -> Option<&Summary> {
        self.summary.as_deref()
    }

    /// Waits up to `timeout`, and says whether [`next`](Iterator::next) would now return at once.
    /// So a caller can give a run up, or show its progress, while it finds nothing.
    ///
    /// ```
    /// # use swsieve_lib::{Engine, Input, Params};
    /// # let [queries, targets] = ["ACGT"; 2].map(|letters| Input::records([("a", letters)]));
    /// let mut hits = Engine::new()?.align(queries, targets, &Params::default())?;
    /// while !hits.wait(std::time::Duration::from_secs(1)) {
    ///     eprintln!("{} pairs so far", hits.records_done());
    /// }
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn wait(&mut self, timeout: Duration) -> bool {
        let Some(messages) = self.messages.as_ref().filter(|_| self.block.is_empty()) else {
            return true;
        };
        let end = match messages.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => return false,
            Ok(Message::Hits(block)) => {
                self.block = block.into();
                return true;
            }
            Ok(Message::End(end)) => end,
            Err(RecvTimeoutError::Disconnected) => {
                Err(Error::of(swsieve_engine::Error::Internal("a run's thread panicked".into())))
            }
        };
        match end {
            Ok(summary) => self.summary = Some(summary),
            Err(error) => self.failure = Some(error),
        }
        self.messages = None;
        true
    }

    /// How many records of the side that streams the run has finished.
    ///
    /// ```
    /// # use swsieve_lib::{Engine, Input, Params};
    /// # let [queries, targets] = ["ACGT"; 2].map(|letters| Input::records([("a", letters)]));
    /// let mut hits = Engine::new()?.align(queries, targets, &Params::default())?;
    /// assert_eq!((hits.by_ref().count(), hits.records_done()), (1, 1));
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn records_done(&self) -> u64 {
        self.control.progress().records
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    fn next(&mut self) -> Option<Result<Hit>> {
        while !self.wait(Duration::MAX) {}
        self.block.pop_front().map(Ok).or_else(|| self.failure.take().map(Err))
    }
}

impl Drop for Hits {
    fn drop(&mut self) {
        self.control.cancel();
    }
}

impl Sender {
    /// If the hits have been dropped, nobody is left to tell.
    pub fn end(mut self, outcome: Result<Summary>) {
        let _ = self.flush();
        let _ = self.messages.send(Message::End(outcome.map(Box::new)));
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.block.is_empty() {
            return Ok(());
        }
        let block = Message::Hits(mem::take(&mut self.block));
        self.messages.send(block).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Sink for Sender {
    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        self.block.push(row.hit.clone());
        if self.block.len() < BLOCK_HITS { Ok(()) } else { self.flush() }
    }

    fn streamed(&mut self, _batch: &Batch) -> io::Result<()> {
        self.flush()
    }
}
