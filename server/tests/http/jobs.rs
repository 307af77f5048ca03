//! Requests that outlive their connections.

use std::fs;

use serde_json::{Value, json};

use crate::{
    harness::{ADAPTER, Running, bulky_reads, eventually, fasta, random_dna, serve},
    streaming::gzip,
    wire::Call,
};

const SCREEN: &str = "POST /v1/screen?query_set=adapter&min_score=26";

/// Gives the job's path.
fn submit(call: Call) -> String {
    let answer = call.header("Prefer", "wait=5, Respond-Async").send();
    assert_eq!(answer.status, 202, "{}", answer.text);
    let path = answer.header("location").unwrap().to_owned();
    assert_eq!(path, format!("/v1/jobs/{}", answer.json()["id"].as_str().unwrap()));
    path
}

fn wait(server: &Running, path: &str, state: &str) -> Value {
    let get = || server.call(&format!("GET {path}")).send().json();
    eventually(|| get()["state"] == state);
    get()
}

/// Many minutes of work.
fn endless(server: &Running) -> Call {
    let long = random_dna(1, 3000).repeat(1000);
    let pairs = json!([{"query": long, "target": long}]);
    server.call("POST /v1/align").json(json!({"pairs": pairs, "no_traceback": true}))
}

#[test]
fn a_result_is_the_reply_that_the_request_would_have_got() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(300));
    let table = || server.call(&format!("{SCREEN}&format=tsv"));
    let pairs = [("queries", &*reads), ("targets", &*reads)];
    for call in [
        table().body(&*reads),
        table().header("Content-Encoding", "gzip").body(gzip(&reads)),
        table().parts(&[("targets", &reads)]),
        table().json(json!({"targets": vec![ADAPTER; 300]})),
        server.call("POST /v1/align?format=sam").parts(&pairs),
    ] {
        let path = submit(call.clone());
        let job = wait(&server, &path, "done");
        assert_eq!((&job["summary"]["hits"], &job["progress"]["hits"]), (&json!(300), &json!(300)));
        let (result, direct) = (server.call(&format!("GET {path}/result")).send(), call.send());
        assert!(result.ok() == direct.ok());
        assert_eq!(result.header("content-type"), direct.header("content-type"));
        assert_eq!(server.call(&format!("DELETE {path}")).send().status, 204);
        server.call(&format!("GET {path}")).send().refused(404, "not_found", "no job");
    }
    eventually(|| server.metric("job_bytes") + server.metric("queued_bytes") == 0.0);
}

#[test]
fn with_any_format_each_fetch_gives_the_bytes_of_that_request() {
    let server = serve(&[]);
    let genome = random_dna(1, 150_000);
    let read = |at: usize| {
        let bases = format!("{}TT{}", &genome[at..at + 20], &genome[at + 20..at + 30 + at % 9]);
        format!("@r{at} from {at}\n{bases}\n+\n{}\n", &"#5I".repeat(20)[..bases.len()])
    };
    let reads: String = [7, 70_000, 149_000].map(read).concat();
    let targets = format!(">empty\n>a(1) first\n{genome}\n>b\n{}\n", &genome[..100]);
    let mut sides = [("queries", &*reads), ("targets", &*targets)];
    for _ in 0..2 {
        sides.reverse();
        let job = submit(server.call("POST /v1/screen?min_score=40&any_format").parts(&sides));
        assert_eq!(wait(&server, &job, "done")["summary"]["hits"], 4);
        let wishes = ["tsv", "jsonl", "paf", "sam", "bed", "pretty", "blast6"]
            .map(|format| format!("min_score=40&format={format}"));
        let columns = "min_score=60&format=tsv&columns=target_description,query_seq,evalue";
        for wish in wishes.iter().map(String::as_str).chain([columns]) {
            let counts = wish.contains("blast6") || wish.contains("evalue");
            let size = if counts { "&db_size=150100" } else { "" };
            let direct = server.call(&format!("POST /v1/screen?summary=0&{wish}{size}"));
            let direct = direct.parts(&sides).send();
            let kept = server.call(&format!("GET {job}/result?{wish}")).send();
            assert_eq!(kept.ok(), direct.ok(), "{wish}");
            assert_eq!(kept.header("content-type"), direct.header("content-type"));
        }
        let lacking = server.call(&format!("GET {job}/result?columns=margin")).send();
        lacking.refused(400, "invalid_parameter", "needs best");
    }
}

#[test]
fn any_format_needs_a_job_and_a_choice_of_format_needs_it() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(1));
    let direct = server.call(&format!("{SCREEN}&any_format")).body(&*reads);
    direct.send().refused(400, "invalid_parameter", "respond-async");
    let early = server.call(&format!("{SCREEN}&any_format&format=sam")).body(&*reads);
    early.header("Prefer", "respond-async").send().refused(400, "invalid_parameter", "fetch");
    let job = submit(server.call(SCREEN).body(&*reads));
    wait(&server, &job, "done");
    let late = server.call(&format!("GET {job}/result?format=sam")).send();
    late.refused(400, "invalid_parameter", "any_format");
}

#[test]
fn a_bad_parameter_is_refused_at_once_and_a_late_bad_record_fails_the_job() {
    let server = serve(&[]).with_adapter();
    let bad = server.call(&format!("{SCREEN}&gap_extend=0")).header("Prefer", "respond-async");
    bad.body(bulky_reads(1)).send().refused(400, "invalid_parameter", "gap");
    assert_eq!(server.call("GET /v1/jobs").send().json(), json!({"jobs": []}));

    let path = submit(server.call(SCREEN).body(fasta(&[&random_dna(1, 200_000), "AC?GT"])));
    assert_eq!(wait(&server, &path, "failed")["error"]["code"], "invalid_input");
    server.call(&format!("GET {path}/result")).send().refused(422, "invalid_input", "record 2");
}

#[test]
fn a_job_waits_its_turn_with_the_set_that_it_was_given() {
    let server = serve(&["--max-running-jobs=1"]).with_adapter();
    let first = submit(endless(&server));
    wait(&server, &first, "running");
    let second = submit(server.call(SCREEN).body(bulky_reads(2)));
    server.call("DELETE /v1/sets/adapter").send().ok();
    let jobs = server.call("GET /v1/jobs").send().json()["jobs"].take();
    assert_eq!((&jobs[0]["state"], &jobs[1]["state"]), (&json!("running"), &json!("queued")));
    server.call(&format!("GET {second}/result")).send().refused(409, "not_finished", &second);

    server.call(&format!("DELETE {first}")).send().ok();
    assert_eq!(wait(&server, &second, "done")["summary"]["hits"], 2);
    eventually(|| server.metric("queued_cells") == 0.0);
}

#[test]
fn only_its_owner_sees_a_job() {
    let keys = tempfile::NamedTempFile::new().unwrap();
    fs::write(&keys, "ann a1\nann a2\nbob b1 read-only\n").unwrap();
    let server = serve(&["--api-key-file", keys.path().to_str().unwrap()]);
    let call =
        |key, request: &str| server.call(request).header("Authorization", format!("Bearer {key}"));
    let request = json!({"pairs": [{"query": "A", "target": "A"}]});
    let path = submit(call("a1", "POST /v1/align").json(request.clone()));
    submit(call("b1", "POST /v1/align").json(request));
    for request in [format!("GET {path}"), format!("GET {path}/result"), format!("DELETE {path}")] {
        call("b1", &request).send().refused(404, "not_found", "no job");
    }
    for (key, sees) in [("a2", true), ("b1", false)] {
        let jobs = call(key, "GET /v1/jobs").send().json()["jobs"].take();
        assert_eq!(jobs.as_array().unwrap().len(), 1);
        assert_eq!(path.ends_with(jobs[0]["id"].as_str().unwrap()), sees);
    }

    call("a1", "PUT /v1/sets/a").body(">a\nACGT\n").send().ok();
    call("b1", "GET /v1/sets/a").send().ok();
    call("b1", "PUT /v1/sets/b").body(">a\nACGT\n").send().refused(403, "forbidden", "read-only");
    call("b1", "DELETE /v1/sets/a").send().refused(403, "forbidden", "read-only");
}

#[test]
fn jobs_are_bounded_in_number_disk_and_age() {
    let server = serve(&["--max-jobs=1", "--max-job-bytes=100K", "--max-job-age=2"]).with_adapter();
    let job =
        |reads| server.call(SCREEN).header("Prefer", "respond-async").body(bulky_reads(reads));
    job(30).send().refused(413, "limit_exceeded", "max_job_bytes");
    // The input fits, but not the result beside it.
    let path = submit(job(20));
    job(1).send().refused(413, "limit_exceeded", "max_jobs");
    let error = wait(&server, &path, "failed")["error"].take();
    assert!(error["message"].as_str().unwrap().contains("max_job_bytes"));
    eventually(|| server.metric("jobs") + server.metric("job_bytes") == 0.0);
    wait(&server, &submit(job(1)), "done");
}

#[test]
fn after_a_restart_a_result_is_whole_or_its_job_has_failed() {
    let folder = tempfile::tempdir().unwrap();
    let options = ["--data-dir", folder.path().to_str().unwrap()];
    let server = serve(&options).with_adapter();
    let [kept, cut] = [3, 4].map(|reads| submit(server.call(SCREEN).body(bulky_reads(reads))));
    let (job, _) = (wait(&server, &kept, "done"), wait(&server, &cut, "done"));
    let result = server.call(&format!("GET {kept}/result")).send().text;
    let unfinished = submit(endless(&server));
    wait(&server, &unfinished, "running");
    drop(server);
    fs::write(folder.path().join(format!("{}.result", &cut["/v1/".len()..])), "{").unwrap();

    let mut restarted = None;
    eventually(|| {
        restarted = crate::harness::bind(&options).ok();
        restarted.is_some()
    });
    drop(restarted);
    let server = serve(&options);
    assert_eq!(server.call(&format!("GET {kept}")).send().json(), job);
    assert!(server.call(&format!("GET {kept}/result")).send().ok() == result);
    for path in [&cut, &unfinished] {
        assert_eq!(wait(&server, path, "failed")["error"]["code"], "job_lost");
        server.call(&format!("GET {path}/result")).send().refused(
            409,
            "job_lost",
            "submit it again",
        );
    }
    for path in [kept, cut, unfinished] {
        server.call(&format!("DELETE {path}")).send().ok();
    }
    assert_eq!(fs::read_dir(folder.path().join("jobs")).unwrap().count(), 0);
}
