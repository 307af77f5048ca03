//! `POST /v1/align`.

use std::sync::Arc;

use swsieve_engine::Size;
use swsieve_formats::Source;
use swsieve_proto::{
    Params, Side,
    http::{AlignRequest, Pair},
};

use super::payload::{self, Payload, Task};
use crate::{
    error::ApiError,
    limits::Limit,
    run::{Ending, Form, Input, Parts, Role, Run, longest},
};

/// Uploaded pairs are admitted before their lengths are known, as if they were reads this long.
const ASSUMED_PARTNER: Size = Size { records: 1, letters: 1000 };

impl Task for AlignRequest {
    fn work(self, run: &Arc<Run>, payload: Payload, as_object: bool) -> Result<Ending, ApiError> {
        work(run, self, payload, as_object)
    }
}

fn work(
    run: &Arc<Run>,
    request: AlignRequest,
    payload: Payload,
    as_object: bool,
) -> Result<Ending, ApiError> {
    run.read_by(&request.params);
    let form = Form::new(&request.output, &request.params, as_object)?;
    match (payload, request.pairs) {
        (Payload::Json, Some(pairs)) => align_list(run, request.params, form, pairs),
        (Payload::Json, None) => Err(ApiError::parameter("give `pairs`")),
        (Payload::Parts(parts), None) => align_parts(run, &request.params, form, parts),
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
    run: &Run,
    mut params: Params,
    form: Form,
    pairs: Vec<Pair>,
) -> Result<Ending, ApiError> {
    let (queries, targets): (Vec<_>, Vec<_>) =
        pairs.into_iter().map(|pair| (pair.query, pair.target)).unzip();
    let mut queries = payload::to_batch(run, Side::Queries, queries)?;
    let mut targets = payload::to_batch(run, Side::Targets, targets)?;
    let sizes = (0..queries.len())
        .map(|pair| (Size::of(queries.range(pair).len()), Size::of(targets.range(pair).len())));
    let cells = sizes.clone().map(|(query, target)| target.cells(query)).sum();
    run.app.limits.check_aligned(longest(&targets), &targets.origin)?;
    run.app.limits.check_queries(longest(&queries), &queries.origin)?;
    run.app.limits.check(Limit::JsonCells, cells, "the work")?;
    run.request_cost(sizes.map(|(query, target)| target.cost(query)).sum())?;
    form.count_database(&mut params, targets.letters().len() as u64);
    form.write(run, None, |sink| {
        Ok(run.app.engine.align(&params, &mut queries, &mut targets, sink, run.control())?)
    })
}

/// Pairs need both files at once, so the one that arrives first waits on disk.
fn align_parts(
    run: &Arc<Run>,
    params: &Params,
    form: Form,
    mut parts: Parts,
) -> Result<Ending, ApiError> {
    form.check_uncounted(params)?;
    let (first, last) = parts.sides()?;
    let (spool, origin) = parts.set_aside(first.as_str())?;
    let mut early =
        Input::file(run, Role::Side(first, form), spool.into_reader(), &origin).paired();
    form.write(run, None, |sink| {
        let mut late =
            Input::parts(run, last, form, &mut parts)?.paired().admit(ASSUMED_PARTNER)?;
        let (queries, targets): (&mut dyn Source, &mut dyn Source) =
            if first == Side::Queries { (&mut early, &mut late) } else { (&mut late, &mut early) };
        let summary = run.app.engine.align(params, queries, targets, sink, run.control())?;
        drop(late);
        parts.expect(None)?;
        Ok(summary)
    })
}
