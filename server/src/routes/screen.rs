//! `POST /v1/screen`.

use std::sync::Arc;

use swsieve_engine::{Set, Size, Streamed};
use swsieve_formats::{Batch, Source};
use swsieve_proto::{
    Alphabet, Params, Side, Summary,
    http::{ScreenRequest, Sequence},
};

use super::payload::{self, Payload, Task};
use crate::{
    error::ApiError,
    limits::Limit,
    run::{Ending, Form, Input, Parts, Role, Run, Upload, longest},
};

/// Without its line ends, a FASTA file reads as one long header.
const ONE_LINE: &str = "the body holds no letters (curl's -d drops line ends: use --data-binary)";

impl Task for ScreenRequest {
    fn work(self, run: &Arc<Run>, payload: Payload, as_object: bool) -> Result<Ending, ApiError> {
        work(run, self, payload, as_object)
    }
}

/// A side that is in memory.
struct Whole {
    set: Arc<Set>,
    warnings: Vec<String>,
}

impl Whole {
    fn letters(&self) -> u64 {
        self.set.batch().letters().len() as u64
    }

    fn size(&self) -> Size {
        Size { records: self.set.batch().len() as u64, letters: self.letters() }
    }

    /// Of sequences that only this request has.
    fn new(run: &Run, batch: Batch, warnings: Vec<String>) -> Result<Self, ApiError> {
        let set = Set::new(batch);
        run.memory.watch(&set).map(|()| Self { set, warnings })
    }
}

struct Screen<'a> {
    run: &'a Arc<Run>,
    params: Params,
    form: Form,
}

fn work(
    run: &Arc<Run>,
    mut request: ScreenRequest,
    payload: Payload,
    as_object: bool,
) -> Result<Ending, ApiError> {
    run.read_by(&request.params);
    let queries = given(run, Side::Queries, request.queries, request.query_set)?;
    let targets = given(run, Side::Targets, request.targets, request.target_set)?;
    let form = match request.any_format {
        Some(true) => Form::kept(run, &request.output, &mut request.params)?,
        _ => Form::new(&request.output, &request.params, as_object)?,
    };
    if request.params.all_pairs && targets.is_some() {
        return Err(ApiError::parameter("`all_pairs` takes queries only: give no targets"));
    }
    let screen = Screen { run, params: request.params, form };
    match (payload, queries, targets) {
        (payload, queries, None) if screen.params.all_pairs => screen.all_pairs(payload, queries),
        (payload, Some(queries), Some(targets)) => screen.both_given(payload, queries, targets),
        (Payload::Json, None, _) => Err(ApiError::parameter("give `queries` or `query_set`")),
        (Payload::Json, _, None) => Err(ApiError::parameter("give `targets` or `target_set`")),
        (mut payload, Some(queries), None) if screen.params.stream == Some(Side::Queries) => {
            let targets = screen.hold(Side::Targets, &mut payload)?;
            screen.both_given(payload, queries, targets)
        }
        (mut payload, None, Some(targets)) if screen.params.stream == Some(Side::Targets) => {
            let queries = screen.hold(Side::Queries, &mut payload)?;
            screen.both_given(payload, queries, targets)
        }
        (Payload::Raw(upload), Some(held), None) => screen.raw(held, Side::Targets, upload),
        (Payload::Raw(upload), None, Some(held)) => screen.raw(held, Side::Queries, upload),
        (Payload::Raw(_), None, None) => Err(ApiError::parameter(
            "a FASTA or FASTQ body needs `query_set` or `target_set` in the query string; \
             for a JSON request, send `Content-Type: application/json`",
        )),
        (Payload::Parts(parts), Some(held), None) => screen.parts(held, Side::Targets, parts),
        (Payload::Parts(parts), None, Some(held)) => screen.parts(held, Side::Queries, parts),
        (Payload::Parts(mut parts), None, None) => {
            let (first, last) = parts.sides()?;
            let held = hold(run, Input::parts(run, first, form, &mut parts)?)?;
            screen.parts(held, last, parts)
        }
    }
}

fn hold(run: &Run, mut input: Input<'_>) -> Result<Whole, ApiError> {
    Whole::new(run, input.hold()?, input.take_warnings())
}

/// A side that the parameters give, as a list or by a set's name.
fn given(
    run: &Run,
    side: Side,
    list: Option<Vec<Sequence>>,
    name: Option<String>,
) -> Result<Option<Whole>, ApiError> {
    let (whole, longest) = match (list, name) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {
            return Err(ApiError::parameter(format!("give `{side}` or a set of them, not both")));
        }
        (Some(list), None) => {
            let batch = payload::to_batch(run, side, list)?;
            let (longest, warnings) = (longest(&batch), batch.warnings());
            (Whole::new(run, batch, warnings)?, longest)
        }
        (None, Some(name)) => {
            let stored = run.stored(&name.parse().map_err(ApiError::parameter)?)?;
            let takes_marks = run.read_options(side).may_have_marks();
            if takes_marks && stored.info.alphabet == Alphabet::Dna {
                stored.set.batch().refuse_marks()?;
            }
            (Whole { set: Arc::clone(&stored.set), warnings: Vec::new() }, stored.longest)
        }
    };
    if side == Side::Queries {
        run.app.limits.check_queries(longest, &whole.set.batch().origin)?;
    }
    Ok(Some(whole))
}

impl Screen<'_> {
    /// Reads the one side that is uploaded into memory.
    fn hold(&self, side: Side, payload: &mut Payload) -> Result<Whole, ApiError> {
        let Self { run, form, .. } = *self;
        let input = match payload {
            Payload::Json => return Err(ApiError::parameter("give `queries` or `query_set`")),
            Payload::Parts(parts) => Input::parts(run, side, form, parts)?,
            Payload::Raw(upload) => Input::file(run, Role::Side(side, form), upload, "the body"),
        };
        hold(run, input)
    }

    /// The queries, however they come, stand on both sides.
    fn all_pairs(self, mut payload: Payload, given: Option<Whole>) -> Result<Ending, ApiError> {
        let queries = given.map_or_else(|| self.hold(Side::Queries, &mut payload), Ok)?;
        let targets = Whole { set: Arc::clone(&queries.set), warnings: Vec::new() };
        self.both_given(payload, queries, targets)
    }

    fn both_given(
        mut self,
        payload: Payload,
        queries: Whole,
        targets: Whole,
    ) -> Result<Ending, ApiError> {
        let cells = queries.letters().saturating_mul(targets.letters());
        let is_triangle = self.params.all_pairs && self.params.top.is_none();
        let cells = if is_triangle { cells / 2 } else { cells };
        match payload {
            Payload::Json => self.run.app.limits.check(Limit::JsonCells, cells, "the work")?,
            Payload::Parts(mut parts) => parts.expect(None)?,
            Payload::Raw(mut upload) => {
                if upload.next_chunk()?.is_some() {
                    return Err(ApiError::parameter("with two sets, the body must be empty"));
                }
            }
        }
        self.run.request_cost(targets.size().cost(queries.size()))?;
        self.form.count_database(&mut self.params, targets.letters());
        let (held, streamed) = match self.params.stream {
            Some(Side::Queries) => (targets, queries),
            _ => (queries, targets),
        };
        self.reply(&held, |screen| {
            let mut summary = screen(Streamed::Set(&streamed.set))?;
            summary.warnings.extend(streamed.warnings);
            Ok(summary)
        })
    }

    fn raw(mut self, held: Whole, side: Side, upload: Upload) -> Result<Ending, ApiError> {
        self.stream(&held, side)?;
        let input = Input::file(self.run, Role::Side(side, self.form), upload, "the body");
        let mut input = input.admit(held.size())?;
        self.reply(&held, |screen| {
            let mut summary = screen(Streamed::Source(&mut input))?;
            let records = if side == Side::Queries { summary.queries } else { summary.targets };
            if records == 1 && input.letters() == 0 {
                summary.warnings.push(ONE_LINE.to_owned());
            }
            Ok(summary)
        })
    }

    fn parts(mut self, held: Whole, side: Side, mut parts: Parts) -> Result<Ending, ApiError> {
        self.stream(&held, side)?;
        self.reply(&held, |screen| {
            let input = Input::parts(self.run, side, self.form, &mut parts)?;
            let mut input = input.admit(held.size())?;
            let summary = screen(Streamed::Source(&mut input))?;
            drop(input);
            parts.expect(None)?;
            Ok(summary)
        })
    }

    /// Settles that `side` streams, because it is the one that is uploaded last.
    fn stream(&mut self, held: &Whole, side: Side) -> Result<(), ApiError> {
        if let Some(asked) = self.params.stream.replace(side).filter(|&asked| asked != side) {
            return Err(ApiError::parameter(format!(
                "`stream` is {asked}, but the side that is uploaded last streams, and that is {side}"
            )));
        }
        if side == Side::Queries {
            self.form.count_database(&mut self.params, held.letters());
        } else {
            self.form.check_uncounted(&self.params)?;
        }
        Ok(())
    }

    /// Calls `feed` with a function that screens a streamed side into the reply.
    fn reply(
        &self,
        held: &Whole,
        feed: impl FnOnce(&mut Feed<'_>) -> Result<Summary, ApiError>,
    ) -> Result<Ending, ApiError> {
        let Self { run, params, form } = self;
        let references: Option<&Batch> =
            (params.stream == Some(Side::Queries)).then(|| held.set.batch());
        form.write(run, references, |sink| {
            let mut summary = feed(&mut |streamed| {
                Ok(run.app.engine.screen(params, &held.set, streamed, sink, run.control())?)
            })?;
            summary.warnings.splice(..0, held.warnings.iter().cloned());
            Ok(summary)
        })
    }
}

type Feed<'a> = dyn FnMut(Streamed<'_>) -> Result<Summary, ApiError> + 'a;
