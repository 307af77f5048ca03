//! Each limit refuses by name, and lets through what is just within it.

use serde_json::json;

use crate::{
    harness::{ADAPTER, bulky_reads, eventually, fasta, random_dna, serve},
    streaming::gzip,
    wire::Answer,
};

const SCREEN: &str = "POST /v1/screen?query_set=adapter&min_score=26";

#[track_caller]
fn over(answer: Answer, limit: &str) {
    answer.refused(413, "limit_exceeded", &format!("limit {limit} ("));
    assert!(answer.text.contains(&format!("--{}", limit.replace('_', "-"))));
}

#[test]
fn json_requests_are_bounded_in_bytes_cells_and_hits() {
    let options = ["--max-json-bytes=200", "--max-json-cells=507", "--max-json-hits=2"];
    let server = serve(&options).with_adapter();
    let screen = |more: &str, count| {
        server.call(&format!("{SCREEN}{more}")).json(json!({"targets": vec![ADAPTER; count]}))
    };
    screen("", 2).send().ok();
    over(screen("", 3).send(), "max_json_hits");
    screen("&format=jsonl", 3).send().ok();
    over(screen("", 4).send(), "max_json_cells");
    over(Answer::read(&screen("", 20).start(0)), "max_json_bytes");
    over(server.call(SCREEN).parts(&[("params", &" ".repeat(201))]).send(), "max_json_bytes");
    let long_pair = json!({"pairs": [{"query": "A".repeat(23), "target": "A".repeat(23)}]});
    over(server.call("POST /v1/align").json(long_pair).send(), "max_json_cells");
    assert_eq!(server.call("GET /v1/info").send().json()["limits"]["max_json_cells"], 507);
}

#[test]
fn a_query_is_bounded_however_it_arrives() {
    let server = serve(&["--max-query-len=12"]).with_adapter();
    let (long, short) = (&*fasta(&[ADAPTER]), &*fasta(&[&ADAPTER[1..]]));
    let screen = |more: &str| server.call(&format!("POST /v1/screen?min_score=9{more}"));
    screen("&target_set=adapter").body(short).send().ok();
    for call in [
        screen("&target_set=adapter").body(long),
        screen("&target_set=adapter").json(json!({"queries": [ADAPTER]})),
        screen("&query_set=adapter").body(short),
        screen("").parts(&[("queries", long), ("targets", short)]),
        server.call("POST /v1/align").parts(&[("queries", long), ("targets", short)]),
        server.call("POST /v1/align").json(json!({"pairs": [{"query": ADAPTER, "target": "A"}]})),
    ] {
        over(call.send(), "max_query_len");
    }
}

#[test]
fn sets_are_bounded_in_size_and_number() {
    let server = serve(&["--max-sets=2", "--max-set-bytes=1K", "--max-stored-bytes=1500"]);
    let sequences = |letters| fasta(&["A".repeat(letters)]);
    let put = |name: &str, letters| {
        server.call(&format!("PUT /v1/sets/{name}")).body(sequences(letters)).send()
    };
    over(put("a", 1000), "max_set_bytes");
    put("a", 900).ok();
    over(put("b", 900), "max_stored_bytes");
    put("b", 10).ok();
    over(put("c", 10), "max_sets");
    put("a", 950).ok();
    let held = [("queries", &*sequences(1000)), ("targets", ">t\nA\n")];
    over(server.call("POST /v1/screen?top=1").parts(&held).send(), "max_set_bytes");
}

#[test]
fn decompression_is_bounded_even_without_letters() {
    let server = serve(&["--max-decompressed-bytes=100K"]).with_adapter();
    let blank_lines = |count| gzip(&format!(">r\n{ADAPTER}{}", "\n".repeat(count)));
    server.call(SCREEN).body(blank_lines(99_000)).send().ok();
    over(server.call(SCREEN).body(blank_lines(101_000)).send(), "max_decompressed_bytes");
}

#[test]
fn a_full_spool_is_an_error_and_no_deadlock() {
    let server = serve(&["--max-spool-bytes=1M"]).with_adapter();
    let call = server.call(SCREEN).body(bulky_reads(6000));
    let stream = call.start(call.body.len());
    eventually(|| server.metric("queued_bytes") == 0.0);
    Answer::read(&stream).cut("limit_exceeded", "max_spool_bytes");
    let pairs = [("queries", &*bulky_reads(300)), ("targets", "")];
    over(server.call("POST /v1/align").parts(&pairs).send(), "max_spool_bytes");
}

#[test]
fn overload_gets_429_at_once_while_small_requests_pass() {
    // Each stream claims 1/64 of the cells, or a quarter of the bytes.
    for (option, streams, metric) in [
        ("--max-queued-cells=640K", 63, "queued_cells"),
        ("--max-queued-bytes=16M", 3, "queued_bytes"),
    ] {
        let server = serve(&[option]).with_adapter();
        let large = server.call(SCREEN).body(fasta(&[random_dna(1, 1_500_000)]));
        let running = Vec::from_iter((0..streams).map(|_| {
            let (before, stream) = (server.metric(metric), large.start(0));
            eventually(|| server.metric(metric) >= before + if streams == 3 { 4e6 } else { 1e4 });
            stream
        }));
        let refusal = Answer::read(&large.start(0));
        refusal.refused(429, "overloaded", &format!("max_{metric}"));
        assert_eq!(refusal.header("retry-after"), Some("1"));
        server.call(SCREEN).json(json!({"targets": [ADAPTER]})).send().ok();
        drop(running);
        eventually(|| server.metric(metric) == 0.0);
    }
}

#[test]
fn connections_over_the_limit_get_only_the_probes() {
    let server = serve(&["--max-connections=1"]);
    let first = server.call("GET /v1/sets").start(0);
    Answer::read(&first).ok();
    server.call("GET /v1/sets").send().refused(429, "overloaded", "max_connections");
    server.call("GET /healthz").send().ok();
    drop(first);
    eventually(|| server.call("GET /v1/sets").send().status == 200);
}
