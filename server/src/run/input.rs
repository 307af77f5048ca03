//! One side's sequences as they arrive, checked against the limits.

use std::{
    io::{self, Read},
    iter,
    sync::Arc,
};

use swsieve_engine::Size;
use swsieve_formats::{Batch, Chain, Error, Keep, Limits, ReadOptions, Reader, Source};
use swsieve_proto::Side;

use super::{Form, Parts, Run, window::Windowed};
use crate::{error::ApiError, limits::Limit};

/// The held side is read in steps of this many letters, between which its limits are checked.
const HOLD_STEP: usize = 1 << 20;
/// However many letters the engine asks for, it gets at most these before its memory is counted.
const MOST_LETTERS: usize = 32 << 20;
/// A workbook is unpacked before any of its memory is counted, so it gets less room than elsewhere.
const WORKBOOK_BYTES: u64 = 16 << 20;

/// What sequences are read for.
#[derive(Clone, Copy)]
pub(crate) enum Role {
    /// One side of a run with this reply.
    Side(Side, Form),
    /// A set, which may serve as either side of any run.
    Set,
}

pub(crate) struct Input<'a> {
    run: Arc<Run>,
    role: Role,
    source: Box<dyn Source + 'a>,
    read: Size,
    /// What each record is scored against, once it has been admitted as a stream.
    against: Option<Size>,
    /// If each record is held whole while it is aligned, the longest so far.
    longest_paired: Option<u64>,
}

impl<'a> Input<'a> {
    pub fn file(run: &Arc<Run>, role: Role, bytes: impl Read + Send + 'a, origin: &str) -> Self {
        Self::new(run, role, reader(run, role, bytes, origin))
    }

    /// The consecutive parts named after `side`, of which one must come next.
    pub fn parts(
        run: &'a Arc<Run>,
        side: Side,
        form: Form,
        parts: &'a mut Parts,
    ) -> Result<Self, ApiError> {
        parts.expect(Some(side.as_str()))?;
        let role = Role::Side(side, form);
        let files = iter::from_fn(move || parts.take(side.as_str()).transpose()).map(move |part| {
            let part = part.map_err(|error| stop(run, error))?;
            let origin = part.origin();
            Ok(reader(run, role, part, &origin))
        });
        Ok(Self::new(run, role, Chain::opening(files)))
    }

    fn new(run: &Arc<Run>, role: Role, source: impl Source + 'a) -> Self {
        let (run, source) = (Arc::clone(run), Box::new(source));
        Self { run, role, source, read: Size::default(), against: None, longest_paired: None }
    }

    /// As a side of an alignment.
    pub fn paired(self) -> Self {
        Self { longest_paired: Some(0), ..self }
    }

    /// Asks for admission as a stream, each record of which is scored against so much.
    pub fn admit(self, against: Size) -> Result<Self, ApiError> {
        self.run.request_stream(against)?;
        Ok(Self { against: Some(against), ..self })
    }

    /// The letters read so far.
    pub fn letters(&self) -> u64 {
        self.read.letters
    }

    /// Reads all records into memory.
    pub fn hold(&mut self) -> Result<Batch, ApiError> {
        let (mut held, mut bytes) = (Batch::default(), 0);
        while let Some(batch) = self.next_batch(HOLD_STEP)? {
            let more = footprint(&batch);
            bytes += more;
            self.run.app.limits.check(Limit::SetBytes, bytes, &batch.origin)?;
            self.run.memory.hold(more)?;
            held.append(&batch);
        }
        Ok(held)
    }

    fn account(&mut self, batch: &Batch) -> Result<(), ApiError> {
        self.read.records += batch.len() as u64;
        self.read.letters += batch.letters().len() as u64;
        if let Some(against) = self.against {
            self.run.grow_stream(self.read, against)?;
        }
        if let (Some(before), Role::Side(Side::Targets, _)) = (self.longest_paired, self.role) {
            let longest = longest(batch).max(before);
            self.run.app.limits.check_aligned(longest, &batch.origin)?;
            self.run.memory.hold(longest - before)?;
            self.longest_paired = Some(longest);
        }
        match self.role {
            Role::Side(Side::Queries, _) => {
                self.run.app.limits.check_queries(longest(batch), &batch.origin)
            }
            _ => Ok(()),
        }
    }
}

impl Source for Input<'_> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        match self.source.next_batch(letters.min(MOST_LETTERS)) {
            Ok(Some(batch)) => {
                self.account(&batch).map_err(|error| stop(&self.run, error))?;
                Ok(Some(batch))
            }
            Err(Error::Io { origin, source }) if source.kind() == io::ErrorKind::FileTooLarge => {
                Err(stop(&self.run, self.run.app.limits.too_much_content(&origin)))
            }
            other => other,
        }
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.source.take_warnings()
    }
}

fn reader<'a>(
    run: &Arc<Run>,
    role: Role,
    bytes: impl Read + Send + 'a,
    origin: &str,
) -> Reader<'a> {
    let own = &run.app.limits;
    let (qualities, longest) = match role {
        Role::Side(side, form) => {
            (side == Side::Queries && form.shows_qualities(), own.max_query_len)
        }
        Role::Set => (true, own.max_set_bytes),
    };
    // A record with its qualities comes whole, so the reader must stop an endless one. One that is
    // only too long gets past it, to the message that names the limit.
    let record_bytes = usize::try_from(longest).unwrap_or(usize::MAX).saturating_add(16 << 20);
    let limits = Limits {
        bytes: own.max_decompressed_bytes,
        record_bytes,
        workbook_bytes: WORKBOOK_BYTES,
        ..Limits::default()
    };
    let options =
        if let Role::Side(side, _) = role { run.read_options(side) } else { ReadOptions::of_set() };
    let descriptions = !matches!(role, Role::Side(_, form) if !form.is_described());
    let (bytes, run) = (Windowed::new(bytes, run), Arc::clone(run));
    Reader::new(bytes, origin, Keep { qualities, descriptions, ..Keep::default() })
        .with_limits(limits)
        .with_options(options)
        .watched(move || run.check().map_err(|error| run.fail(error)))
}

/// Fails the run, and gives an error that a source can return.
fn stop(run: &Run, error: ApiError) -> Error {
    Error::Malformed(run.fail(error).to_string())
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
