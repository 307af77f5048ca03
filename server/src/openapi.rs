//! The OpenAPI document. Every schema and every parameter comes from the shared types.

use serde_json::{Map, Value, json};
use swsieve_proto::{
    Hit, Summary,
    http::{
        AlignRequest, ErrorReply, Info, JobInfo, JobList, LastLine, Reply, ScreenRequest, SetInfo,
        SetList, Status,
    },
};
use utoipa::{OpenApi, PartialSchema, ToSchema};

use crate::{error::Code, run::Wish, sets::SetName};

#[derive(OpenApi)]
#[openapi(components(schemas(
    AlignRequest,
    ErrorReply,
    Hit,
    Info,
    JobInfo,
    JobList,
    LastLine,
    Reply,
    ScreenRequest,
    SetInfo,
    SetList,
    Status,
    Summary
)))]
struct Types;

const FASTA: &str = ">adapter\nAGATCGGAAGAGC\n";

pub(crate) fn document() -> Value {
    let mut schemas = component_schemas();
    // `allOf` cannot say that no other field is allowed, so each request is spelt out.
    for (name, fields) in [
        (ScreenRequest::name(), fields::<ScreenRequest>()),
        (AlignRequest::name(), fields::<AlignRequest>()),
    ] {
        schemas[&*name] =
            json!({"type": "object", "properties": fields, "additionalProperties": false});
    }
    let probe = |id: &str, summary: &str| {
        let mut probe = operation(id, summary, json!({"200": reply::<Status>("It is")}));
        probe["security"] = json!([]);
        json!({"get": probe})
    };
    let plain = |id: &str, summary: &str, media_type: &str| {
        let responses = json!({"200": {"description": summary, "content": {media_type: {}}}});
        json!({"get": operation(id, summary, responses)})
    };
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "swsieve",
            "description": "Exact Smith-Waterman screening.",
            "version": env!("CARGO_PKG_VERSION"),
            "license": {"name": env!("CARGO_PKG_LICENSE"), "identifier": env!("CARGO_PKG_LICENSE")},
        },
        "paths": {
            "/v1/screen": {"post": screen()},
            "/v1/align": {"post": align()},
            "/v1/sets": {
                "get": operation("list_sets", "List the sets", json!({"200": reply::<SetList>("The sets")})),
            },
            "/v1/sets/{name}": set(),
            "/v1/sets/{name}/sequences": {
                "parameters": [set_name()],
                "get": plain("get_set_sequences", "A set as FASTA or FASTQ", "text/plain")["get"],
            },
            "/v1/jobs": {
                "get": operation("list_jobs", "List the caller's jobs", json!({"200": reply::<JobList>("The jobs")})),
            },
            "/v1/jobs/{id}": {
                "parameters": [job_id()],
                "get": operation("get_job", "Describe a job", json!({"200": reply::<JobInfo>("The job")})),
                "delete": operation("delete_job", "Cancel and remove a job", json!({"204": {"description": "Removed"}})),
            },
            "/v1/jobs/{id}/result": {
                "parameters": [job_id()],
                "get": job_result(),
            },
            "/v1/info": {
                "get": operation("info", "Version, devices and limits", json!({"200": reply::<Info>("The server")})),
            },
            "/healthz": probe("health", "Whether the server is alive"),
            "/readyz": probe("readiness", "Whether the server wants work"),
            "/metrics": plain("metrics", "Prometheus metrics", "text/plain"),
            "/openapi.json": plain("openapi", "This document", "application/json"),
        },
        "security": [{}, {"key": []}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
        },
    })
}

fn component_schemas() -> Value {
    json!(Types::openapi())["components"]["schemas"].take()
}

/// The schema of each field of `T`, those of flattened types included.
pub(crate) fn fields<T: PartialSchema>() -> Map<String, Value> {
    fn collect(schema: &Value, components: &Value, fields: &mut Map<String, Value>) {
        if let Some((_, name)) = schema["$ref"].as_str().and_then(|path| path.rsplit_once('/')) {
            collect(&components[name], components, fields);
        }
        for part in schema["allOf"].as_array().into_iter().flatten() {
            collect(part, components, fields);
        }
        fields.extend(schema["properties"].as_object().cloned().unwrap_or_default());
    }
    let mut fields = Map::new();
    collect(&json!(T::schema()), &component_schemas(), &mut fields);
    fields
}

fn reference<T: ToSchema>() -> Value {
    json!({"$ref": format!("#/components/schemas/{}", T::name())})
}

fn reply<T: ToSchema>(description: &str) -> Value {
    json!({"description": description, "content": {"application/json": {"schema": reference::<T>()}}})
}

fn operation(id: &str, summary: &str, mut responses: Value) -> Value {
    for code in Code::ALL {
        let alike = Code::ALL.iter().filter(|other| other.status() == code.status());
        let words: Vec<&str> = alike.map(|other| other.word()).collect();
        responses[code.status().as_str()] = reply::<ErrorReply>(&words.join(" or "));
    }
    json!({"operationId": id, "summary": summary, "responses": responses})
}

fn file(description: &str) -> Value {
    json!({"type": "string", "format": "binary", "description": description, "examples": [FASTA]})
}

fn hits() -> Value {
    let mut hits = reply::<Reply>(
        "The hits: one object for a JSON request without `format`, else a stream. JSON lines are \
         each a Hit, then one LastLine. A failure cuts a stream that has started.",
    );
    for media_type in ["application/x-ndjson", "text/plain"] {
        hits["content"][media_type] = json!({});
    }
    hits
}

/// An operation that takes the request `T` as JSON or as parts, and gives hits.
fn run<T: ToSchema>(id: &str, summary: &str, example: Value) -> Value {
    let accepted = reply::<JobInfo>("The job, for `Prefer: respond-async`");
    // A generated client can read one media type of a reply, and sends the defaults of parameters.
    let prefer = json!({
        "name": "Prefer",
        "in": "header",
        "description": "`json-object`: without `format`, an upload too gets one JSON object; \
                        without this header it gets JSON lines. `respond-async`: make it a job. \
                        Join the two with a comma.",
        "schema": {"type": "string", "default": "json-object"},
        "example": "json-object",
    });
    let mut run = operation(id, summary, json!({"200": hits(), "202": accepted}));
    run["parameters"] = fields::<T>()
        .into_iter()
        .filter(|(_, schema)| schema.get("items").is_none())
        .map(|(name, schema)| in_query(&name, schema))
        .chain([prefer])
        .collect();
    let sequences = file("FASTA or FASTQ, compressed or not; the part may be repeated");
    run["requestBody"] = json!({"required": true, "content": {
        "application/json": {"schema": reference::<T>(), "example": example},
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "description": "`params` comes first, and the streamed side last.",
                "properties": {"params": reference::<T>(), "queries": sequences, "targets": sequences},
                "additionalProperties": false,
            },
            "encoding": {"params": {"contentType": "application/json"}},
        },
    }});
    run
}

/// A query string cannot hold null, so that choice is taken out of the field's schema.
fn in_query(name: &str, mut schema: Value) -> Value {
    if let Some(choice) = schema["oneOf"].as_array().and_then(|choices| choices.last()).cloned() {
        schema = choice;
    } else if let Some(only) = schema["type"].get(0).cloned() {
        schema["type"] = only;
    }
    let about = schema.as_object_mut().and_then(|schema| {
        schema.remove("default");
        schema.remove("description")
    });
    json!({"name": name, "in": "query", "description": about.unwrap_or(json!("")), "schema": schema})
}

fn screen() -> Value {
    let example = json!({
        "queries": [{"id": "adapter", "seq": "AGATCGGAAGAGC"}],
        "targets": ["TTGACCAGATCGGAAGAGCACAC"],
        "min_score": 20,
    });
    let mut screen = run::<ScreenRequest>("screen", "Find queries in targets", example);
    let body = file("The streamed side, when `query_set` or `target_set` names the other");
    screen["requestBody"]["content"]["application/octet-stream"] = json!({"schema": body});
    screen
}

fn align() -> Value {
    let example = json!({"pairs": [{"query": "GATTACA", "target": "TTGATCACATT"}]});
    run::<AlignRequest>("align", "Align query i to target i", example)
}

fn set_name() -> Value {
    json!({
        "name": "name",
        "in": "path",
        "required": true,
        "schema": {"type": "string", "pattern": SetName::PATTERN},
        "example": "adapters",
    })
}

fn job_result() -> Value {
    let mut get =
        operation("get_job_result", "The reply of a job that is done", json!({"200": hits()}));
    get["parameters"] =
        fields::<Wish>().into_iter().map(|(name, schema)| in_query(&name, schema)).collect();
    get
}

fn job_id() -> Value {
    json!({"name": "id", "in": "path", "required": true, "schema": {"type": "string", "minLength": 1}})
}

fn set() -> Value {
    let stored = json!({"200": reply::<SetInfo>("Replaced"), "201": reply::<SetInfo>("Created")});
    let mut put = operation("put_set", "Store a set", stored);
    put["parameters"] = json!([{
        "name": "If-None-Match",
        "in": "header",
        "description": "`*`: do not replace a set of this name",
        "schema": {"type": "string"},
    }]);
    put["requestBody"] = json!({"required": true, "content": {
        "application/octet-stream": {"schema": file("FASTA or FASTQ, compressed or not"), "example": FASTA},
    }});
    json!({
        "parameters": [set_name()],
        "get": operation("get_set", "Describe a set", json!({"200": reply::<SetInfo>("The set")})),
        "put": put,
        "delete": operation("delete_set", "Delete a set", json!({"204": {"description": "Deleted"}})),
    })
}
