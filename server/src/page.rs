//! The web page: the files of `server/web` and the examples that it loads, built into the binary.

use axum::{
    Router,
    http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE},
    routing::{MethodRouter, get},
};

/// Nothing inline, nothing from elsewhere, and no way to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// Files of one folder and one media type, as (route, media type, text).
macro_rules! files {
    ($folder:literal, $media_type:literal: $($name:literal)+) => {
        &[$((
            concat!("/web/", $name),
            concat!($media_type, "; charset=utf-8"),
            include_str!(concat!($folder, $name)),
        )),+]
    };
}

const FILES: &[&[(&str, &str, &str)]] = &[
    &[("/", "text/html; charset=utf-8", include_str!("../web/index.html"))],
    files!("../web/", "image/svg+xml": "icon.svg"),
    files!("../web/", "text/css": "page.css" "results.css"),
    files!("../web/", "text/javascript":
        "api.js" "detail.js" "dom.js" "form.js" "histogram.js" "hits.js" "job.js" "main.js"
        "options.js" "recipes.js" "results.js" "side.js" "snippets.js" "table.js"),
    // A link to the examples, which `cargo package` replaces with the files.
    files!("../samples/", "text/plain":
        "adapters.fa" "reads.fq" "primers.fa" "genome.fa" "barcodes.fa" "barcoded.fq"
        "proteins.fa" "protein_db.fa" "contig.fa" "guides.fa"),
];

/// The page's routes. They need no key, since the page is where a key is asked for.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().copied().flatten().fold(Router::new(), |router, &(route, media_type, text)| {
        router.route(route, serve(media_type, text))
    })
}

fn serve<S: Clone + Send + Sync + 'static>(
    media_type: &'static str,
    text: &'static str,
) -> MethodRouter<S> {
    // Not cached, so that the modules of two versions never meet after an upgrade.
    let headers = [
        (CONTENT_TYPE, media_type),
        (CONTENT_SECURITY_POLICY, POLICY),
        (CACHE_CONTROL, "no-cache"),
    ];
    get(async move || (headers, text))
}
