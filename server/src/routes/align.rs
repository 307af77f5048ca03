//! `POST /v1/align`.

use std::sync::Arc;

use axum::{
    extract::{Request, State},
    response::Response,
};
use swsieve_formats::Source;
use swsieve_proto::{
    Params, Side,
    http::{AlignRequest, Pair},
};

use super::payload::{self, Payload};
use crate::{
    App,
    error::ApiError,
    job::{Ending, Form, Input, Job, Parts, Role, longest},
    limits::Limit,
};

/// Uploaded pairs are admitted before their lengths are known, as if they were reads this long.
const ASSUMED_LENGTH: u64 = 1000;

pub(super) async fn align(
    State(app): State<Arc<App>>,
    request: Request,
) -> Result<Response, ApiError> {
    payload::run(&app, request, work).await
}

fn work(job: &Arc<Job>, request: AlignRequest, payload: Payload) -> Result<Ending, ApiError> {
    let form = Form::new(&request.output, &request.params, matches!(payload, Payload::Json))?;
    match (payload, request.pairs) {
        (Payload::Json, Some(pairs)) => align_list(job, request.params, form, pairs),
        (Payload::Json, None) => Err(ApiError::parameter("give `pairs`")),
        (Payload::Parts(parts), None) => align_parts(job, &request.params, form, parts),
        (Payload::Parts(_), Some(_)) => {
            Err(ApiError::parameter("`pairs` belongs in a JSON request, not in the part `params`"))
        }
        (Payload::Raw(_), _) => Err(ApiError::bad_request(
            "send `pairs` with `Content-Type: application/json`, \
             or the files `queries` and `targets` as multipart/form-data",
        )),
    }
}

fn align_list(
    job: &Job,
    mut params: Params,
    form: Form,
    pairs: Vec<Pair>,
) -> Result<Ending, ApiError> {
    let (queries, targets): (Vec<_>, Vec<_>) =
        pairs.into_iter().map(|pair| (pair.query, pair.target)).unzip();
    let mut queries = payload::to_batch("queries", queries)?;
    let mut targets = payload::to_batch("targets", targets)?;
    let cells = (0..queries.len())
        .map(|pair| queries.range(pair).len() as u64 * targets.range(pair).len() as u64)
        .sum();
    job.app.limits.check_queries(longest(&queries), &queries.origin)?;
    job.app.limits.check(Limit::JsonCells, cells, "the work")?;
    job.request_cells(cells)?;
    form.count_database(&mut params, targets.letters().len() as u64);
    form.write(job, None, |sink| {
        Ok(job.app.engine.align(&params, &mut queries, &mut targets, sink, job.control())?)
    })
}

/// Pairs need both files at once, so the one that arrives first waits on disk.
fn align_parts(
    job: &Arc<Job>,
    params: &Params,
    form: Form,
    mut parts: Parts,
) -> Result<Ending, ApiError> {
    form.check_uncounted(params)?;
    let (first, last) = parts.sides()?;
    let (spool, origin) = parts.set_aside(first.as_str())?;
    let mut early = Input::file(job, Role::Side(first, form), spool.into_reader(), &origin);
    form.write(job, None, |sink| {
        let mut late = Input::parts(job, last, form, &mut parts)?.admit(ASSUMED_LENGTH)?;
        let (queries, targets): (&mut dyn Source, &mut dyn Source) =
            if first == Side::Queries { (&mut early, &mut late) } else { (&mut late, &mut early) };
        let summary = job.app.engine.align(params, queries, targets, sink, job.control())?;
        drop(late);
        parts.expect(None)?;
        Ok(summary)
    })
}
