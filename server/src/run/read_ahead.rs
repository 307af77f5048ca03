//! Reads an upload ahead of a run that takes it slowly.
//!
//! That a client has left is told behind all that it had sent, which may be megabytes in the two
//! systems' buffers and minutes of work. So those bytes are moved to disk, and the news gets through.

use std::{
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use axum::body::{Body, BodyDataStream};
use futures_util::StreamExt;
use swsieve_formats::TemporaryFile;
use tokio::{
    runtime::Handle,
    time::{sleep, timeout},
};

use super::{off_thread, upload::Chunk};
use crate::{error::ApiError, lock};

/// In each interval, so much is read at least, if it is there.
const INTERVAL: Duration = Duration::from_millis(200);
const LEAST_BYTES: u64 = 4 << 20;
/// A client that sends nothing for this long has emptied its buffer.
const PAUSE: Duration = Duration::from_millis(20);
const MOST_AHEAD: u64 = 256 << 20;
const CHUNK_BYTES: u64 = 1 << 18;

pub(super) struct ReadAhead(Arc<Mutex<State>>);

struct State {
    chunks: BodyDataStream,
    runtime: Handle,
    /// What has come from the connection in this interval. `None` before the run's first read,
    /// which tells a client that waits for permission to send.
    recent: Option<u64>,
    file: TemporaryFile,
    read: u64,
    written: u64,
    most_written: u64,
    /// What follows the file: the body's end, its error, or a chunk that the disk did not take.
    last: Option<Chunk>,
}

impl ReadAhead {
    pub fn new(body: Body, most_bytes: u64) -> Self {
        let state = Arc::new(Mutex::new(State {
            chunks: body.into_data_stream(),
            runtime: Handle::current(),
            recent: None,
            file: TemporaryFile::default(),
            read: 0,
            written: 0,
            most_written: most_bytes.min(MOST_AHEAD),
            last: None,
        }));
        tokio::spawn(keep_up(Arc::downgrade(&state)));
        Self(state)
    }

    /// Waits for the body's next bytes.
    pub fn next(&self) -> Chunk {
        let state = &mut *lock(&self.0);
        if state.read < state.written {
            let mut chunk = vec![0; (state.written - state.read).min(CHUNK_BYTES) as usize];
            let read = state.file.read_at(state.read, &mut chunk);
            read.map_err(|error| ApiError::disk("read the spooled upload", &error))?;
            state.read += chunk.len() as u64;
            return Ok(Some(chunk.into()));
        }
        (state.read, state.written) = (0, 0);
        if let Some(last) = state.last.take() {
            return last;
        }
        let chunk = state.runtime.block_on(state.chunks.next()).transpose()?;
        *state.recent.get_or_insert(0) += chunk.as_ref().map_or(0, |chunk| chunk.len() as u64);
        Ok(chunk)
    }
}

async fn keep_up(state: Weak<Mutex<State>>) {
    loop {
        sleep(INTERVAL).await;
        let Some(state) = state.upgrade() else { return };
        // A run that holds the lock is reading.
        off_thread(move || state.try_lock().map(|mut state| state.catch_up()).is_ok()).await.ok();
    }
}

impl State {
    fn catch_up(&mut self) {
        let Some(mut recent) = self.recent else { return };
        self.recent = Some(0);
        while recent < LEAST_BYTES && self.last.is_none() && self.written < self.most_written {
            let next = self.runtime.block_on(async { timeout(PAUSE, self.chunks.next()).await });
            match next.map(Option::transpose) {
                Err(_) => return,
                Ok(Ok(Some(chunk))) if self.file.write_at(self.written, &chunk).is_ok() => {
                    self.written += chunk.len() as u64;
                    recent += chunk.len() as u64;
                }
                Ok(last) => self.last = Some(last.map_err(ApiError::from)),
            }
        }
    }
}
