//! The parts of a `multipart/form-data` upload, as blocking readers.

use std::{
    io::{self, Read},
    sync::{Arc, Mutex},
    task::{Context, Poll, Waker},
};

use axum::body::Bytes;
use futures_util::{FutureExt, StreamExt, stream};
use swsieve_formats::Spool;
use swsieve_proto::Side;

use super::upload::{Upload, read_from};
use crate::{error::ApiError, limits::Limit, lock};

/// Far more than the text before a part and its headers ever need.
const MAX_BETWEEN_PARTS: usize = 1 << 20;

pub(crate) struct Parts {
    parser: multer::Multipart<'static>,
    feed: Feed,
    /// A part that was looked at and left.
    waiting: Option<Box<Part>>,
}

pub(crate) struct Part {
    field: multer::Field<'static>,
    feed: Feed,
    unread: Bytes,
}

impl Parts {
    pub fn new(upload: Upload, boundary: String) -> Self {
        let feed = Feed { upload: Arc::new(Mutex::new(upload)), offered: Arc::default() };
        let offered = Arc::clone(&feed.offered);
        let chunks =
            stream::poll_fn(move |_| lock(&offered).take().map_or(Poll::Pending, Poll::Ready));
        let parser = multer::Multipart::new(chunks.map(Ok::<_, io::Error>), boundary);
        Self { parser, feed, waiting: None }
    }

    /// The name of the next part. The one before it must have been dropped.
    fn peek(&mut self) -> Result<Option<&str>, ApiError> {
        if self.waiting.is_none() {
            let mut next = Box::pin(self.parser.next_field());
            let field = self.feed.drive(|cx| next.poll_unpin(cx))?;
            while field.is_none() && lock(&self.feed.upload).next_chunk()?.is_some() {}
            self.waiting = field.map(|field| {
                Box::new(Part { field, feed: self.feed.clone(), unread: Bytes::new() })
            });
        }
        Ok(self.waiting.as_ref().map(|part| part.field.name().unwrap_or_default()))
    }

    /// The two sides, in the order in which they are sent.
    pub fn sides(&mut self) -> Result<(Side, Side), ApiError> {
        Ok(match self.peek()? {
            Some("targets") => (Side::Targets, Side::Queries),
            _ => (Side::Queries, Side::Targets),
        })
    }

    /// Moves the next part, which must have this name, to a temporary file. Gives its origin too.
    pub fn set_aside(&mut self, name: &str) -> Result<(Spool, String), ApiError> {
        self.expect(Some(name))?;
        let mut part = self.waiting.take().expect("a part was just found");
        let (origin, run) = (part.origin(), Arc::clone(&lock(&self.feed.upload).run));
        let limits = &run.app.limits;
        // Admission has claimed no memory for it.
        let mut spool = Spool::with_memory(0);
        let mut allowed = (&mut part).take(limits.max_spool_bytes.saturating_add(1));
        let bytes = io::copy(&mut allowed, &mut spool)
            .map_err(|error| ApiError::disk("spool the upload", &error))?;
        limits.check(Limit::SpooledPart, bytes, &origin)?;
        Ok((spool, origin))
    }

    /// Refuses anything but a part of this name, or for `None`, anything but the end.
    pub fn expect(&mut self, expected: Option<&str>) -> Result<(), ApiError> {
        let found = self.peek()?;
        if found == expected {
            return Ok(());
        }
        let describe = |name: Option<&str>| match name {
            Some(name) => format!("the part `{name}`"),
            None => "the end of the body".to_owned(),
        };
        Err(ApiError::bad_request(format!(
            "expected {} but found {}: the parts are `params` (JSON, optional), then `queries` and \
             `targets`, the streamed side last; parameters go in `params` or in the query string",
            describe(expected),
            describe(found),
        )))
    }

    /// The next part, if it has this name.
    pub fn take(&mut self, name: &str) -> Result<Option<Part>, ApiError> {
        Ok(if self.peek()? == Some(name) { self.waiting.take().map(|part| *part) } else { None })
    }
}

impl Part {
    /// What messages call it. A file name is only ever shown, never opened.
    pub fn origin(&self) -> String {
        let file_name = self.field.file_name().filter(|name| !name.is_empty());
        file_name.or(self.field.name()).unwrap_or_default().to_owned()
    }
}

impl Read for Part {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_from(&mut self.unread, buffer, || {
            let next = self.feed.drive(|cx| self.field.poll_next_unpin(cx).map(Option::transpose));
            next.map_err(|error| lock(&self.feed.upload).run.fail(error))
        })
    }
}

/// Gives the parser a chunk only when it can go no further. Left to itself, it would take all that
/// has arrived, without bound.
#[derive(Clone)]
struct Feed {
    upload: Arc<Mutex<Upload>>,
    /// The parser's next chunk; the inner `None` is the end of the upload.
    offered: Arc<Mutex<Option<Option<Bytes>>>>,
}

impl Feed {
    fn drive<T>(
        &self,
        mut poll: impl FnMut(&mut Context<'_>) -> Poll<multer::Result<T>>,
    ) -> Result<T, ApiError> {
        let malformed = |cause: &dyn std::fmt::Display| {
            ApiError::bad_request(format!("the multipart body is malformed: {cause}"))
        };
        let (mut fed, mut ended) = (0, false);
        loop {
            if let Poll::Ready(outcome) = poll(&mut Context::from_waker(Waker::noop())) {
                return outcome.map_err(|error| malformed(&error));
            }
            if ended || fed > MAX_BETWEEN_PARTS {
                return Err(malformed(&"no part starts where one should"));
            }
            let chunk = lock(&self.upload).next_chunk()?;
            fed += chunk.as_ref().map_or(0, Bytes::len);
            ended = chunk.is_none();
            *lock(&self.offered) = Some(chunk);
        }
    }
}
