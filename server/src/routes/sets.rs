//! `/v1/sets`.

use std::{convert::Infallible, sync::Arc};

use axum::{
    Extension, Json,
    body::Body,
    extract::{FromRequestParts, Request, State},
    http::{HeaderMap, StatusCode, header::CONTENT_TYPE, request::Parts},
    response::{IntoResponse, Response},
};
use futures_util::stream;
use swsieve_formats::Source;
use swsieve_proto::http::{SetInfo, SetList};

use super::payload::{Kind, is_encoded, items};
use crate::{
    App,
    access::Caller,
    error::{ApiError, Code},
    run::{Destination, Input, Role, Run, Upload, off_thread},
    sets::{self, Condition, SetName, Stored},
};

impl<S: Send + Sync> FromRequestParts<S> for SetName {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, ApiError> {
        super::path_parameter(parts).await?.parse().map_err(ApiError::parameter)
    }
}

pub(super) async fn list(State(app): State<Arc<App>>) -> Json<SetList> {
    Json(app.sets.list())
}

pub(super) async fn get(
    State(app): State<Arc<App>>,
    name: SetName,
) -> Result<Json<SetInfo>, ApiError> {
    Ok(Json(app.sets.get(&name)?.info.clone()))
}

pub(super) async fn sequences(
    State(app): State<Arc<App>>,
    name: SetName,
) -> Result<Response, ApiError> {
    let chunks = sets::text::chunks(Arc::clone(&app.sets.get(&name)?.set));
    let body = Body::from_stream(stream::iter(chunks.map(Ok::<_, Infallible>)));
    Ok(([(CONTENT_TYPE, "text/plain; charset=utf-8")], body).into_response())
}

/// Sets have no entity tags, so `*` is all that can match one.
fn condition(headers: &HeaderMap) -> Condition {
    let has_star = |name| items(headers, name).any(|tag| tag == "*");
    Condition {
        must_be_new: has_star("if-none-match"),
        must_exist: headers.contains_key("if-match"),
        names_a_version: headers.contains_key("if-match") && !has_star("if-match"),
    }
}

pub(super) async fn put(
    State(app): State<Arc<App>>,
    Extension(caller): Extension<Caller>,
    name: SetName,
    request: Request,
) -> Result<(StatusCode, Json<SetInfo>), ApiError> {
    caller.check_may_change_sets()?;
    let (condition, is_encoded) = (condition(request.headers()), is_encoded(request.headers())?);
    if !matches!(Kind::of(request.headers())?, Kind::Raw) {
        return Err(ApiError::bad_request(
            "the body must be the FASTA or FASTQ file itself, as `curl -T FILE` sends it",
        ));
    }
    app.sets.check_room(&name, 0, condition, &app.limits)?;
    let run = Run::admit(&app, 0, Destination::nowhere())?;
    let (upload, _interest) = (Upload::arriving(request.into_body(), &run), run.interest());
    off_thread(move || {
        let upload = if is_encoded { upload.decoded()? } else { upload };
        let origin = sets::origin(&name);
        let mut source = Input::file(&run, Role::Set, upload, &origin);
        let batch = run.perform(|| source.hold())?;
        // Far likelier a slip than a wish, and it would replace a good set.
        if batch.letters().is_empty() {
            let message = "the body holds no letters (curl's -d drops line ends: use -T FILE)";
            return Err(ApiError::new(Code::InvalidInput, message));
        }
        source.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        let stored = Stored::new(&name, batch, false);
        let info = stored.info.clone();
        let replaced = app.sets.put(&name, stored, condition, &app.limits)?;
        Ok((if replaced { StatusCode::OK } else { StatusCode::CREATED }, Json(info)))
    })
    .await?
}

pub(super) async fn delete(
    State(app): State<Arc<App>>,
    Extension(caller): Extension<Caller>,
    name: SetName,
    headers: HeaderMap,
) -> Result<StatusCode, ApiError> {
    caller.check_may_change_sets()?;
    off_thread(move || app.sets.delete(&name, condition(&headers))).await??;
    Ok(StatusCode::NO_CONTENT)
}
