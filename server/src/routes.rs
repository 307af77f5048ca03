//! Every route, and what stands before it.

mod align;
mod dispatch;
mod jobs;
mod payload;
mod screen;
mod sets;
mod status;

use std::sync::{Arc, atomic::Ordering::Relaxed};

use axum::{
    Router,
    extract::{FromRequestParts, Path, Request, State},
    http::{Method, Uri, request},
    middleware::{Next, from_fn_with_state},
    response::Response,
    routing::{get, post},
};
use swsieve_proto::http::{AlignRequest, ScreenRequest};

use crate::{
    App, access,
    error::{ApiError, Code},
    observe,
    transport::Link,
};

pub(crate) fn router(app: &Arc<App>) -> Router {
    let work = Router::new()
        .route("/v1/screen", post(dispatch::handle::<ScreenRequest>))
        .route("/v1/align", post(dispatch::handle::<AlignRequest>))
        .route("/v1/sets", get(sets::list))
        .route("/v1/sets/{name}", get(sets::get).put(sets::put).delete(sets::delete))
        .route("/v1/sets/{name}/sequences", get(sets::sequences))
        .route("/v1/jobs", get(jobs::list))
        .route("/v1/jobs/{id}", get(jobs::get).delete(jobs::delete))
        .route("/v1/jobs/{id}/result", get(jobs::result))
        .route_layer(from_fn_with_state(Arc::clone(app), admit));
    let guarded = Router::new()
        .route("/v1/info", get(status::info))
        .route("/metrics", get(status::metrics))
        .route_layer(from_fn_with_state(Arc::clone(app), access::guard));
    work.merge(guarded)
        .route("/healthz", get(status::health))
        .route("/readyz", get(status::readiness))
        .route("/openapi.json", get(status::openapi))
        .merge(crate::page::routes())
        .fallback(not_found)
        .method_not_allowed_fallback(method_not_allowed)
        .layer(from_fn_with_state(Arc::clone(app), observe::record))
        .with_state(Arc::clone(app))
}

/// Checks the key, and that the server can take work.
async fn admit(
    State(app): State<Arc<App>>,
    mut request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    app.access.identify(&mut request)?;
    if !app.takes_work.load(Relaxed) {
        return Err(shutting_down());
    }
    if request.extensions().get::<Arc<Link>>().is_some_and(|link| link.surplus) {
        let message = format!(
            "the server is at its limit max_connections ({}): retry shortly, \
             or start it with a larger --max-connections",
            app.limits.max_connections
        );
        return Err(ApiError::new(Code::Overloaded, message));
    }
    Ok(next.run(request).await)
}

/// The name in the path of a route that takes no other parameter.
async fn path_parameter(head: &mut request::Parts) -> Result<String, ApiError> {
    let query = head.uri.query().unwrap_or_default();
    if let Some((name, _)) = form_urlencoded::parse(query.as_bytes()).next() {
        return Err(ApiError::parameter(format!("unknown parameter `{name}`")));
    }
    let name = Path::from_request_parts(head, &()).await;
    name.map(|Path(name)| name).map_err(|rejection| ApiError::parameter(rejection.body_text()))
}

fn shutting_down() -> ApiError {
    ApiError::new(Code::Unavailable, "the server is shutting down")
}

async fn not_found(uri: Uri) -> ApiError {
    let message = format!("there is no route {}; /openapi.json lists them", uri.path());
    ApiError::new(Code::NotFound, message)
}

async fn method_not_allowed(method: Method, uri: Uri) -> ApiError {
    ApiError::new(Code::MethodNotAllowed, format!("{} does not take {method}", uri.path()))
}
