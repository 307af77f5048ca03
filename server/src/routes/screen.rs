//! `POST /v1/screen`.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    response::Response,
};
use swsieve_engine::{Set, Streamed};
use swsieve_formats::{Batch, Source};
use swsieve_proto::{
    Params, Side, Summary,
    http::{ScreenRequest, Sequence},
};

use super::payload::{self, Payload};
use crate::{
    App,
    error::ApiError,
    job::{Ending, Form, Input, Job, Parts, Role, Upload, longest},
    limits::Limit,
};

/// Without its line ends, a FASTA file reads as one long header.
const ONE_LINE: &str = "the body holds no letters (curl's -d drops line ends: use --data-binary)";

pub(super) async fn screen(
    State(app): State<Arc<App>>,
    request: Request,
) -> Result<Response, ApiError> {
    payload::run(&app, request, work).await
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
}

struct Screen<'a> {
    job: &'a Arc<Job>,
    params: Params,
    form: Form,
}

fn work(job: &Arc<Job>, request: ScreenRequest, payload: Payload) -> Result<Ending, ApiError> {
    let queries = given(job, Side::Queries, request.queries, request.query_set)?;
    let targets = given(job, Side::Targets, request.targets, request.target_set)?;
    let form = Form::new(&request.output, &request.params, matches!(payload, Payload::Json))?;
    if request.params.all_pairs && targets.is_some() {
        return Err(ApiError::parameter("`all_pairs` takes queries only: give no targets"));
    }
    let screen = Screen { job, params: request.params, form };
    match (payload, queries, targets) {
        (payload, queries, None) if screen.params.all_pairs => screen.all_pairs(payload, queries),
        (payload, Some(queries), Some(targets)) => screen.both_given(payload, queries, targets),
        (Payload::Json, None, _) => Err(ApiError::parameter("give `queries` or `query_set`")),
        (Payload::Json, _, None) => Err(ApiError::parameter("give `targets` or `target_set`")),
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
            let held = hold(Input::parts(job, first, form, &mut parts)?)?;
            screen.parts(held, last, parts)
        }
    }
}

fn hold(mut input: Input<'_>) -> Result<Whole, ApiError> {
    Ok(Whole { set: Set::new(input.hold()?), warnings: input.take_warnings() })
}

/// A side that the parameters give, as a list or by a set's name.
fn given(
    job: &Job,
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
            let batch = payload::to_batch(side.as_str(), list)?;
            let (longest, warnings) = (longest(&batch), batch.warnings());
            (Whole { set: Set::new(batch), warnings }, longest)
        }
        (None, Some(name)) => {
            let stored = job.app.sets.get(&name.parse().map_err(ApiError::parameter)?)?;
            (Whole { set: Arc::clone(&stored.set), warnings: Vec::new() }, stored.longest)
        }
    };
    if side == Side::Queries {
        job.app.limits.check_queries(longest, &whole.set.batch().origin)?;
    }
    Ok(Some(whole))
}

impl Screen<'_> {
    /// The queries, however they come, stand on both sides.
    fn all_pairs(self, mut payload: Payload, given: Option<Whole>) -> Result<Ending, ApiError> {
        let (job, form) = (self.job, self.form);
        let queries = match (given, &mut payload) {
            (Some(queries), _) => queries,
            (None, Payload::Json) => {
                return Err(ApiError::parameter("give `queries` or `query_set`"));
            }
            (None, Payload::Parts(parts)) => hold(Input::parts(job, Side::Queries, form, parts)?)?,
            (None, Payload::Raw(upload)) => {
                hold(Input::file(job, Role::Side(Side::Queries, form), upload, "the body"))?
            }
        };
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
            Payload::Json => self.job.app.limits.check(Limit::JsonCells, cells, "the work")?,
            Payload::Parts(mut parts) => parts.expect(None)?,
            Payload::Raw(mut upload) => {
                if upload.next_chunk()?.is_some() {
                    return Err(ApiError::parameter("with two sets, the body must be empty"));
                }
            }
        }
        self.job.request_cells(cells)?;
        self.form.count_database(&mut self.params, targets.letters());
        let (held, streamed) = match self.params.stream {
            Some(Side::Queries) => (targets, queries),
            _ => (queries, targets),
        };
        self.reply(&held, |run| {
            let mut summary = run(Streamed::Set(&streamed.set))?;
            summary.warnings.extend(streamed.warnings);
            Ok(summary)
        })
    }

    fn raw(mut self, held: Whole, side: Side, upload: Upload) -> Result<Ending, ApiError> {
        self.stream(&held, side)?;
        let input = Input::file(self.job, Role::Side(side, self.form), upload, "the body");
        let mut input = input.admit(held.letters())?;
        self.reply(&held, |run| {
            let mut summary = run(Streamed::Source(&mut input))?;
            let records = if side == Side::Queries { summary.queries } else { summary.targets };
            if records == 1 && input.letters() == 0 {
                summary.warnings.push(ONE_LINE.to_owned());
            }
            Ok(summary)
        })
    }

    fn parts(mut self, held: Whole, side: Side, mut parts: Parts) -> Result<Ending, ApiError> {
        self.stream(&held, side)?;
        self.reply(&held, |run| {
            let input = Input::parts(self.job, side, self.form, &mut parts)?;
            let mut input = input.admit(held.letters())?;
            let summary = run(Streamed::Source(&mut input))?;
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
        feed: impl FnOnce(&mut Run<'_>) -> Result<Summary, ApiError>,
    ) -> Result<Ending, ApiError> {
        let Self { job, params, form } = self;
        let references: Option<&Batch> =
            (params.stream == Some(Side::Queries)).then(|| held.set.batch());
        form.write(job, references, |sink| {
            let mut summary = feed(&mut |streamed| {
                Ok(job.app.engine.screen(params, &held.set, streamed, sink, job.control())?)
            })?;
            summary.warnings.splice(..0, held.warnings.iter().cloned());
            Ok(summary)
        })
    }
}

type Run<'a> = dyn FnMut(Streamed<'_>) -> Result<Summary, ApiError> + 'a;
