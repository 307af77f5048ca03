//! Small requests that would hold much, or take long.

use serde_json::json;

use crate::{
    harness::{ADAPTER, eventually, fasta, random_dna, serve},
    streaming::gzip,
};

#[test]
fn hits_that_must_wait_are_refused_once_they_fill_the_budget() {
    let server = serve(&["--max-queued-bytes=130M"]);
    let letters = |count| vec!["A"; count];
    for mut request in [
        json!({"queries": letters(1500), "targets": letters(1500), "top": 1500, "no_traceback": true}),
        json!({"queries": letters(300), "targets": ["A".repeat(100_000)], "all_hits": true}),
    ] {
        (request["min_score"], request["strand"]) = (json!(1), json!("forward"));
        let answer = server.call("POST /v1/screen?format=tsv").json(request).send();
        answer.refused(413, "limit_exceeded", "max_queued_bytes");
        eventually(|| server.metric("queued_bytes") == 0.0);
    }
}

#[test]
fn a_lone_held_side_may_be_larger_than_the_budget() {
    let (server, genome) = (serve(&["--max-queued-bytes=1M"]), random_dna(1, 3_000_000) + ADAPTER);
    let parts = [("targets", &*fasta(&[genome])), ("queries", &*fasta(&[ADAPTER]))];
    let answer = server.call("POST /v1/screen?min_score=26").parts(&parts).send();
    assert_eq!(answer.lines().1["hits"], 1);
}

#[test]
fn the_target_of_an_align_is_bounded_however_it_arrives() {
    let server = serve(&["--max-align-len=300K"]);
    let query = ("queries", ">q\nA\n");
    for (length, status) in [(300_000, 200), (300_001, 413)] {
        let letters = "A".repeat(length);
        let (align, target) = (|| server.call("POST /v1/align"), fasta(&[&letters]));
        for call in [
            align().parts(&[query, ("targets", &target)]),
            align().parts(&[("targets", &target), query]),
            align().json(json!({"pairs": [{"query": "A", "target": letters}]})),
        ] {
            let answer = call.send();
            assert_eq!(
                (answer.status, answer.text.contains("max_align_len")),
                (status, status == 413)
            );
        }
    }
}

#[test]
fn reading_stops_when_the_client_leaves() {
    let server = serve(&[]).with_adapter();
    // Hours of blank lines, and never a batch.
    let blank = gzip(&"\n".repeat(10_000_000)).repeat(100);
    let mut inner = gzip(">a\nA\n");
    inner.extend(blank);
    let mut encoder = swsieve_formats::Compression::from_path("a.zst").encoder(Vec::new()).unwrap();
    std::io::Write::write_all(&mut encoder, &inner).unwrap();
    let body = encoder.finish().unwrap();
    // More than a socket's buffer, behind which the client's leaving is told.
    let body = body.repeat(1_000_000 / body.len());
    for request in ["POST /v1/screen?query_set=adapter&min_score=26", "PUT /v1/sets/a"] {
        let call = server.call(request).header("Content-Encoding", "zstd").body(&*body);
        let stream = call.start(body.len() - 1);
        eventually(|| server.metric("queued_bytes") > 0.0);
        drop(stream);
        eventually(|| server.metric("queued_bytes") == 0.0);
    }
}

#[test]
fn a_small_request_that_is_not_small_gets_its_hits_on_slower_threads() {
    let server = serve(&[]);
    let (query, target) = ("C".repeat(499) + "A", "A".repeat(1000));
    let slow = json!({"queries": [query], "targets": [target], "all_hits": true, "min_score": 2});
    let many = json!({"queries": vec!["A"; 50], "targets": vec!["A"; 50], "min_score": 1});
    for (request, hits) in [(slow, 1000), (many, 2500)] {
        let reply = server.call("POST /v1/screen").json(request).send().json();
        assert_eq!(reply["hits"].as_array().unwrap().len(), hits);
    }
    assert!(server.metric("outran_total") >= 2.0);
}

#[test]
fn prepared_forms_are_counted_and_give_way_to_the_limit_on_sets() {
    let server = serve(&["--max-stored-bytes=1M"]);
    for name in ["a", "b"] {
        let put = server.call(&format!("PUT /v1/sets/{name}"));
        put.body(fasta(&[random_dna(1, 200_000)])).send().ok();
    }
    let records = server.metric("set_bytes");
    for name in ["a", "b", "a"] {
        let screen = server.call(&format!("POST /v1/screen?target_set={name}&min_score=26"));
        screen.json(json!({"queries": [ADAPTER]})).send().ok();
        assert!(server.metric("set_bytes") <= 1e6);
    }
    server.call("DELETE /v1/sets/b").send().ok();
    let screen = server.call("POST /v1/screen?target_set=a&min_score=26");
    screen.json(json!({"queries": [ADAPTER]})).send().ok();
    assert!(server.metric("set_bytes") >= records / 2.0 + 200_000.0);
}
