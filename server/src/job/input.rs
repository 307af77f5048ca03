//! One side's sequences as they arrive, checked against the limits.

use std::{
    io::{self, Read},
    iter,
    sync::Arc,
};

use swsieve_formats::{Batch, Chain, Error, Keep, Limits, Reader, Source};
use swsieve_proto::{Format, Side};

use super::{Form, Job, Parts};
use crate::{error::ApiError, limits::Limit};

/// The held side is read in steps of this many letters, between which its limits are checked.
const HOLD_STEP: usize = 1 << 20;

/// What sequences are read for.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// One side of a job with this reply.
    Side(Side, Form),
    /// A set, which may serve as either side of any job.
    Set,
}

pub(crate) struct Input<'a> {
    job: Arc<Job>,
    role: Role,
    source: Box<dyn Source + 'a>,
    letters: u64,
    /// Set once it has been admitted as a stream.
    cells_per_letter: Option<u64>,
}

impl<'a> Input<'a> {
    pub fn file(job: &Arc<Job>, role: Role, bytes: impl Read + Send + 'a, origin: &str) -> Self {
        Self::new(job, role, reader(job, role, bytes, origin))
    }

    /// The consecutive parts named after `side`, of which one must come next.
    pub fn parts(
        job: &'a Arc<Job>,
        side: Side,
        form: Form,
        parts: &'a mut Parts,
    ) -> Result<Self, ApiError> {
        parts.expect(Some(side.as_str()))?;
        let role = Role::Side(side, form);
        let files = iter::from_fn(move || parts.take(side.as_str()).transpose()).map(move |part| {
            let part = part.map_err(|error| stop(job, error))?;
            let origin = part.origin();
            Ok(reader(job, role, part, &origin))
        });
        Ok(Self::new(job, role, Chain::opening(files)))
    }

    fn new(job: &Arc<Job>, role: Role, source: impl Source + 'a) -> Self {
        let (job, source) = (Arc::clone(job), Box::new(source));
        Self { job, role, source, letters: 0, cells_per_letter: None }
    }

    /// Asks for admission as a stream in which each letter costs this much.
    pub fn admit(self, cells_per_letter: u64) -> Result<Self, ApiError> {
        self.job.request_stream(cells_per_letter)?;
        Ok(Self { cells_per_letter: Some(cells_per_letter), ..self })
    }

    /// The letters read so far.
    pub fn letters(&self) -> u64 {
        self.letters
    }

    /// Reads all records into memory.
    pub fn hold(&mut self) -> Result<Batch, ApiError> {
        let (mut held, mut bytes) = (Batch::default(), 0);
        while let Some(batch) = self.next_batch(HOLD_STEP)? {
            bytes += footprint(&batch);
            self.job.app.limits.check(Limit::SetBytes, bytes, &batch.origin)?;
            self.job.request_memory(bytes)?;
            held.append(&batch);
        }
        Ok(held)
    }

    fn account(&mut self, batch: &Batch) -> Result<(), ApiError> {
        self.letters += batch.letters().len() as u64;
        if let Some(cells_per_letter) = self.cells_per_letter {
            self.job.grow_stream(self.letters, cells_per_letter);
        }
        match self.role {
            Role::Side(Side::Queries, _) => {
                self.job.app.limits.check_queries(longest(batch), &batch.origin)
            }
            _ => Ok(()),
        }
    }
}

impl Source for Input<'_> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        match self.source.next_batch(letters) {
            Ok(Some(batch)) => {
                self.account(&batch).map_err(|error| stop(&self.job, error))?;
                Ok(Some(batch))
            }
            Err(Error::Io { origin, source }) if source.kind() == io::ErrorKind::FileTooLarge => {
                let subject = format!("the content of {origin}");
                Err(stop(
                    &self.job,
                    self.job.app.limits.exceeded(Limit::DecompressedBytes, &subject),
                ))
            }
            other => other,
        }
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.source.take_warnings()
    }
}

fn reader<'a>(job: &Job, role: Role, bytes: impl Read + Send + 'a, origin: &str) -> Reader<'a> {
    let own = &job.app.limits;
    let (qualities, longest) = match role {
        Role::Side(side, form) => {
            (side == Side::Queries && form.is(Format::Sam), own.max_query_len)
        }
        Role::Set => (true, own.max_set_bytes),
    };
    // A record with its qualities comes whole, so the reader must stop an endless one. One that is
    // only too long gets past it, to the message that names the limit.
    let record_bytes = usize::try_from(longest).unwrap_or(usize::MAX).saturating_add(16 << 20);
    let limits = Limits { bytes: own.max_decompressed_bytes, record_bytes, ..Limits::default() };
    let descriptions = !matches!(role, Role::Side(_, form) if !form.is_described());
    Reader::new(bytes, origin, Keep { qualities, descriptions, ..Keep::default() })
        .with_limits(limits)
}

/// Fails the job, and gives an error that a source can return.
fn stop(job: &Job, error: ApiError) -> Error {
    Error::Malformed(job.fail(error).to_string())
}

/// The memory of a batch's letters, qualities, headers and their offsets.
pub(crate) fn footprint(batch: &Batch) -> u64 {
    let bytes = batch.records().map(|record| {
        let qualities = record.qualities.unwrap_or_default();
        record.id.len() + record.letters.len() + qualities.len() + 2 * size_of::<usize>()
    });
    let descriptions = (0..batch.len()).map(|record| batch.description(record).len());
    bytes.chain(descriptions).sum::<usize>() as u64
}

/// The length of the longest record so far, counting its pieces in earlier batches.
pub(crate) fn longest(batch: &Batch) -> u64 {
    let earlier = |record| if record == 0 { batch.first_offset } else { 0 };
    (0..batch.len())
        .map(|record| earlier(record) + batch.range(record).len() as u64)
        .max()
        .unwrap_or(0)
}
