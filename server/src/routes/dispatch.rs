//! Chooses where a screen or an alignment is done: on a thread of small runs, on a thread of its
//! own, or later as a job.

use std::sync::Arc;

use axum::{
    body::{Body, Bytes, HttpBody},
    extract::{Request, State},
    http::{header, request},
    response::{IntoResponse, Response},
};
use tokio::sync::oneshot;

use super::{
    jobs,
    payload::{self, Order, Task},
};
use crate::{
    App,
    error::{ApiError, Code},
    run::{Channel, Destination, Ending, Receiver, Run, Upload, off_thread},
};

/// A JSON request up to this size is first tried as a small run.
const SMALL_JSON_BYTES: u64 = 64 << 10;

pub(super) async fn handle<T: Task>(
    State(app): State<Arc<App>>,
    request: Request,
) -> Result<Response, ApiError> {
    let (head, body) = request.into_parts();
    let (order, size) = (Order::new::<T>(&head)?, body.size_hint());
    if order.is_job {
        return jobs::submit(app, order, &head, body).await;
    }
    if order.is_plain_json() && size.upper().is_some_and(|bytes| bytes <= SMALL_JSON_BYTES) {
        let run = Run::admit(&app, size.lower(), Destination::memory())?;
        let json = payload::receive_json(body, &run).await?;
        return match as_small_run(run, order.clone(), json.clone()).await {
            // So a run ends that has turned out not to be small. A true fault will come again.
            Err(ApiError { code: Code::Internal, .. }) => {
                on_own_thread(&app, order, &head, json.into()).await
            }
            outcome => outcome,
        };
    }
    on_own_thread(&app, order, &head, body).await
}

async fn as_small_run(run: Arc<Run>, order: Order, json: Bytes) -> Result<Response, ApiError> {
    let (app, _interest) = (Arc::clone(&run.app), run.interest());
    let (sender, reply) = oneshot::channel();
    app.engine.spawn_small(move || {
        let ending = run.perform(|| order.fill_from_json(&run, json));
        let whole = ending.map(|Ending { bytes, content_type, .. }| {
            let mut body = run.destination.take_memory();
            body.extend(bytes);
            ([(header::CONTENT_TYPE, content_type)], body).into_response()
        });
        drop(run);
        sender.send(whole).ok();
    });
    reply.await.map_err(|error| ApiError::new(Code::Internal, error.to_string()))?
}

async fn on_own_thread(
    app: &Arc<App>,
    order: Order,
    head: &request::Parts,
    body: Body,
) -> Result<Response, ApiError> {
    let channel = Arc::new(Channel::new(&app.limits, head));
    let run = Run::admit(app, body.size_hint().lower(), Destination::Client(channel.clone()))?;
    let receiver = Receiver::new(Arc::clone(&channel), &run, head);
    let work: Box<dyn FnOnce(&Arc<Run>) -> _ + Send> = if order.is_plain_json() {
        let json = payload::receive_json(body, &run).await?;
        Box::new(move |run| order.fill_from_json(run, json))
    } else {
        let upload = Upload::arriving(body, &run);
        Box::new(move |run| order.fill(run, upload))
    };
    off_thread(move || {
        let outcome = run.perform(|| work(&run));
        // The claims go first, so that a client's next request is not refused because of its last.
        drop(run);
        channel.finish(outcome);
    });
    receiver.respond().await
}
