//! Where a run's reply goes.

use std::{
    io::{self, Write},
    mem,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::{Channel, Run, backlog::BacklogError};
use crate::{error::ApiError, jobs::JobFile, limits::Limit, lock};

/// A small run has no stored set of more letters, and no reply of more bytes.
const SMALL: u64 = 1 << 17;

pub(crate) enum Destination {
    /// To the connection, as it is written.
    Client(Arc<Channel>),
    /// The run is small, and its reply is sent whole.
    Memory(Mutex<Vec<u8>>),
    /// The result of a job.
    File(Arc<JobFile>),
    /// The run gives no hits. A screen or an alignment stops where they would begin.
    Nowhere { was_reached: AtomicBool },
}

impl Destination {
    pub fn memory() -> Self {
        Self::Memory(Mutex::default())
    }

    pub fn nowhere() -> Self {
        Self::Nowhere { was_reached: false.into() }
    }

    /// What a small run has written.
    pub fn take_memory(&self) -> Vec<u8> {
        if let Self::Memory(bytes) = self { mem::take(&mut lock(bytes)) } else { Vec::new() }
    }

    pub fn was_reached(&self) -> bool {
        matches!(self, Self::Nowhere { was_reached } if was_reached.load(Relaxed))
    }

    /// Ends a small run that comes upon something large.
    pub(super) fn check_room(&self, size: u64) -> Result<(), ApiError> {
        match self {
            Self::Memory(_) if size > SMALL => Err(swsieve_engine::Error::Outran.into()),
            _ => Ok(()),
        }
    }
}

impl Run {
    fn write_some(&self, bytes: &[u8]) -> Result<usize, ApiError> {
        self.check()?;
        match &self.destination {
            Destination::Client(channel) => {
                return channel.write(bytes).map_err(|error| match error {
                    BacklogError::Full => {
                        self.app.limits.exceeded(Limit::SpoolBytes, "the unread reply")
                    }
                    BacklogError::Disk(error) => ApiError::disk("spool the reply", &error),
                });
            }
            Destination::Memory(reply) => {
                let mut reply = lock(reply);
                self.destination.check_room((reply.len() + bytes.len()) as u64)?;
                reply.extend_from_slice(bytes);
            }
            Destination::File(result) => result.append(bytes)?,
            Destination::Nowhere { .. } => {}
        }
        Ok(bytes.len())
    }
}

impl Write for &Run {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_some(bytes).map_err(|error| self.fail(error))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
