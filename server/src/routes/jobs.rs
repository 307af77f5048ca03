//! `Prefer: respond-async`, and `/v1/jobs`.

use std::{io, sync::Arc};

use axum::{
    Extension, Json,
    body::{Body, Bytes, HttpBody},
    extract::{FromRequestParts, State},
    http::{StatusCode, header, request},
    response::{IntoResponse, Response},
};
use futures_util::stream;
use swsieve_proto::http::{JobInfo, JobList};
use tokio::sync::mpsc;

use super::payload::Order;
use crate::{
    App,
    access::Caller,
    arguments,
    error::{ApiError, Code},
    jobs::{Job, JobFile, Work},
    limits::Limit,
    run::{Destination, Replay, Run, Upload, Wish, media_type, off_thread},
    sets::Stored,
};

const CHUNK_BYTES: usize = 1 << 18;

/// Puts the body aside, checks it as far as the first hit, and queues the job.
pub(super) async fn submit(
    app: Arc<App>,
    order: Order,
    head: &request::Parts,
    body: Body,
) -> Result<Response, ApiError> {
    let caller = head.extensions.get::<Caller>().cloned().unwrap_or_default();
    let declared = body.size_hint().lower();
    app.limits.check(Limit::JobBytes, declared, "the request")?;
    let run = Run::admit(&app, 0, Destination::nowhere())?;
    let (mut upload, _interest) = (Upload::arriving(body, &run), run.interest());
    let accept = move || {
        let jobs = &run.app.jobs;
        jobs.check_room()?;
        let input = jobs.new_input()?;
        while let Some(chunk) = upload.next_chunk()? {
            input.append(&chunk)?;
        }
        let sets = rehearse(&run, &order, &input)?;
        let work = Work {
            input_bytes: input.len(),
            sets,
            fill: Box::new(move |run| order.fill(run, read(&input, run))),
        };
        jobs.add(&run.app, &caller, work)
    };
    let info = off_thread(accept).await??;
    let headers = [
        (header::LOCATION, format!("/v1/jobs/{}", info.id)),
        (header::HeaderName::from_static("preference-applied"), "respond-async".to_owned()),
    ];
    Ok((StatusCode::ACCEPTED, headers, Json(info)).into_response())
}

/// Refuses what would be refused before any work, and gives the stored sets that the request names.
fn rehearse(
    run: &Arc<Run>,
    order: &Order,
    input: &Arc<JobFile>,
) -> Result<Vec<Arc<Stored>>, ApiError> {
    match run.perform(|| order.fill(run, read(input, run))) {
        // A job can wait for room.
        Err(error) if !run.destination.was_reached() && error.code != Code::Overloaded => {
            Err(error)
        }
        _ => Ok(run.stored_sets()),
    }
}

fn read(input: &Arc<JobFile>, run: &Arc<Run>) -> Upload {
    Upload::reading(input.reader(), run, |error| ApiError::disk("read the job's input", &error))
}

/// The job in the path, if it is the caller's.
pub(super) struct Own(Arc<Job>);

impl FromRequestParts<Arc<App>> for Own {
    type Rejection = ApiError;

    async fn from_request_parts(
        head: &mut request::Parts,
        app: &Arc<App>,
    ) -> Result<Self, ApiError> {
        let id = super::path_parameter(head).await?;
        let caller = head.extensions.get::<Caller>().cloned().unwrap_or_default();
        app.jobs.get(&caller, &id).map(Self)
    }
}

pub(super) async fn list(
    State(app): State<Arc<App>>,
    Extension(caller): Extension<Caller>,
) -> Json<JobList> {
    let mut list = JobList::default();
    list.jobs = app.jobs.list(&caller);
    Json(list)
}

pub(super) async fn get(Own(job): Own) -> Json<JobInfo> {
    Json(job.info())
}

pub(super) async fn result(
    State(app): State<Arc<App>>,
    mut head: request::Parts,
) -> Result<Response, ApiError> {
    // Taken out, since `Own` refuses any query string.
    let asked = std::mem::take(&mut head.uri);
    let wish: Wish = arguments::decode(asked.query().unwrap_or_default(), None)?;
    let Own(job) = Own::from_request_parts(&mut head, &app).await?;
    let (file, content_type) = job.result()?;
    if let Some((params, target_letters)) = job.kept() {
        return Ok(replayed(Replay::new(wish, &params, target_letters)?, &file));
    }
    if wish != Wish::default() {
        return Err(ApiError::parameter(
            "the result's `format`, `columns` and `min_score` can be chosen only if the job was \
             submitted with `any_format`",
        ));
    }
    let headers =
        [(header::CONTENT_TYPE, content_type), (header::CONTENT_LENGTH, file.len().to_string())];
    let chunks = stream::try_unfold(file.reader(), async |mut reader| {
        let read = move || {
            let mut chunk = vec![0; CHUNK_BYTES];
            let length = io::Read::read(&mut reader, &mut chunk)?;
            chunk.truncate(length);
            io::Result::Ok((length > 0).then(|| (Bytes::from(chunk), reader)))
        };
        off_thread(read).await?
    });
    Ok((headers, Body::from_stream(chunks)).into_response())
}

/// Writes kept hits as the client reads them. A failure cuts the reply.
fn replayed(replay: Replay, file: &Arc<JobFile>) -> Response {
    struct Pipe(mpsc::Sender<io::Result<Bytes>>);

    impl io::Write for Pipe {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let sent = self.0.blocking_send(Ok(Bytes::copy_from_slice(bytes)));
            sent.map(|()| bytes.len()).map_err(|_| io::ErrorKind::BrokenPipe.into())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let (sender, mut receiver) = mpsc::channel(2);
    let headers = [(header::CONTENT_TYPE, media_type(replay.format))];
    let kept = io::BufReader::with_capacity(CHUNK_BYTES, file.reader());
    off_thread(move || {
        if let Err(error) = replay.write(kept, Pipe(sender.clone())) {
            sender.blocking_send(Err(error)).ok();
        }
    });
    let chunks = stream::poll_fn(move |context| receiver.poll_recv(context));
    (headers, Body::from_stream(chunks)).into_response()
}

pub(super) async fn delete(
    State(app): State<Arc<App>>,
    Own(job): Own,
) -> Result<StatusCode, ApiError> {
    off_thread(move || app.jobs.remove(&job)).await??;
    Ok(StatusCode::NO_CONTENT)
}
