//! A request's body, for a thread that may block.

use std::{
    io::{self, Read},
    sync::Arc,
};

use axum::body::{Body, Bytes};

use super::{Run, read_ahead::ReadAhead, window::Windowed};
use crate::error::{ApiError, Code};

const CHUNK_BYTES: usize = 1 << 17;

pub(super) type Chunk = Result<Option<Bytes>, ApiError>;

pub(crate) struct Upload {
    pub(super) run: Arc<Run>,
    next: Box<dyn FnMut() -> Chunk + Send>,
    unread: Bytes,
}

impl Upload {
    fn new(run: &Arc<Run>, next: impl FnMut() -> Chunk + Send + 'static) -> Self {
        Self { run: Arc::clone(run), next: Box::new(next), unread: Bytes::new() }
    }

    /// The body as it arrives.
    pub fn arriving(body: Body, run: &Arc<Run>) -> Self {
        let body = ReadAhead::new(body, run.app.limits.max_spool_bytes);
        Self::new(run, move || body.next())
    }

    /// A body that has been put aside, or decoded.
    pub fn reading(
        mut input: impl Read + Send + 'static,
        run: &Arc<Run>,
        explain: impl Fn(io::Error) -> ApiError + Send + 'static,
    ) -> Self {
        Self::new(run, move || {
            let mut chunk = vec![0; CHUNK_BYTES];
            let length = input.read(&mut chunk).map_err(&explain)?;
            chunk.truncate(length);
            Ok((length > 0).then(|| chunk.into()))
        })
    }

    /// Undoes its `Content-Encoding`. A body that is not compressed after all stays as it is.
    pub fn decoded(self) -> Result<Self, ApiError> {
        let run = Arc::clone(&self.run);
        let explain = {
            let run = Arc::clone(&run);
            move |error: io::Error| {
                run.first_failure(match error.kind() {
                    io::ErrorKind::FileTooLarge => run.app.limits.too_much_content("the body"),
                    _ => ApiError::new(Code::InvalidInput, format!("the body: {error}")),
                })
            }
        };
        let bytes = run.app.limits.max_decompressed_bytes;
        let limits = swsieve_formats::Limits { bytes, ..Default::default() };
        let content =
            swsieve_formats::decompressed(Windowed::new(self, &run), limits).map_err(&explain)?;
        Ok(Self::reading(content, &run, explain))
    }

    /// Waits for the next bytes. An upload that is cut or stalls is an error, never an end.
    pub fn next_chunk(&mut self) -> Chunk {
        self.run.check()?;
        (self.next)()
    }
}

impl Read for Upload {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut unread = std::mem::take(&mut self.unread);
        let outcome = read_from(&mut unread, buffer, || {
            self.next_chunk().map_err(|error| self.run.fail(error))
        });
        self.unread = unread;
        outcome
    }
}

/// Reads from `unread`, which `refill` replaces whenever it is empty.
pub(super) fn read_from(
    unread: &mut Bytes,
    buffer: &mut [u8],
    mut refill: impl FnMut() -> io::Result<Option<Bytes>>,
) -> io::Result<usize> {
    while unread.is_empty() {
        let Some(chunk) = refill()? else { return Ok(0) };
        *unread = chunk;
    }
    let length = buffer.len().min(unread.len());
    buffer[..length].copy_from_slice(&unread.split_to(length));
    Ok(length)
}
