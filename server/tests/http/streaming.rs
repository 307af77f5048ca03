//! Large bodies, and clients that fail halfway.

use std::{
    io::{Read, Write},
    net::Shutdown,
    thread,
    time::Duration,
};

use serde_json::json;
use swsieve_formats::Compression;

use crate::{
    harness::{bulky_reads, eventually, fasta, random_dna, serve},
    wire::Answer,
};

const SCREEN: &str = "POST /v1/screen?query_set=adapter&min_score=26";
/// In and out, more than the system buffers on loopback.
const BULK: usize = 6000;

pub fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = Compression::from_path("a.gz").encoder(Vec::new()).unwrap();
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_client_that_sends_everything_before_it_reads_gets_every_hit() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(BULK));
    let (hits, _) = server.call(SCREEN).body(&*reads).send().lines();
    assert!(
        hits.as_array()
            .unwrap()
            .iter()
            .map(|hit| &hit["target_index"])
            .eq(&Vec::from_iter(0..BULK))
    );
    assert!(server.call(SCREEN).parts(&[("targets", &reads)]).send().lines().0 == hits);
}

#[test]
fn a_file_that_lost_its_line_ends_gets_a_warning() {
    let server = serve(&[]).with_adapter();
    for (body, warned) in [(">aACGT>bACGT", true), (">a\nACGT", false), ("", false)] {
        assert_eq!(server.call(SCREEN).body(body).send().ok().contains("--data-binary"), warned);
    }
}

#[test]
fn a_compressed_body_is_recognised_and_a_truncated_one_refused() {
    let (server, packed) = (serve(&[]).with_adapter(), gzip(&bulky_reads(3)));
    assert_eq!(server.call(SCREEN).body(&*packed).send().lines().1["hits"], 3);
    let truncated = server.call(SCREEN).body(&packed[..packed.len() - 4]).send();
    truncated.refused(422, "invalid_input", "the body");
}

/// Sends the first file, waits for the reply to start, and then sends a bad record and much more.
fn fail_after_the_start(query: &str) -> Answer {
    let server = serve(&["--duplex"]).with_adapter();
    let (good, bad) = (bulky_reads(50), format!(">bad\nAC?GT\n{}", bulky_reads(BULK)));
    let call =
        server.call(&format!("{SCREEN}{query}")).parts(&[("targets", &good), ("targets", &bad)]);
    let sent = call.body.len() - bad.len() - 20;
    let stream = call.start(sent);
    stream.peek(&mut [0]).unwrap();
    let answer = call.finish(stream, sent);
    assert_eq!(server.metric("cut_replies_total"), 1.0);
    answer
}

#[test]
fn a_bad_record_halfway_ends_json_lines_with_the_error_and_cuts_them() {
    fail_after_the_start("").cut("invalid_input", "`bad`");
}

#[test]
fn a_bad_record_halfway_cuts_any_format() {
    let answer = fail_after_the_start("&format=tsv");
    assert_eq!((answer.status, answer.whole), (200, false));
    assert!(!answer.text.contains("error"));
}

#[test]
fn http_1_0_gets_nothing_until_the_reply_is_whole() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(1000));
    assert_eq!(server.call(SCREEN).over_http_1_0().body(&*reads).send().lines().1["hits"], 1000);
    let parts = [("targets", &*reads), ("targets", ">bad\n?\n")];
    server.call(SCREEN).over_http_1_0().parts(&parts).send().refused(422, "invalid_input", "`bad`");
}

#[test]
fn an_early_refusal_reaches_a_client_that_is_still_sending() {
    let server = serve(&[]);
    server.call(SCREEN).body(bulky_reads(BULK)).send().refused(404, "not_found", "adapter");
}

#[test]
fn a_client_that_asks_first_is_refused_before_it_sends() {
    let server = serve(&[]);
    let call = server.call(SCREEN).header("Expect", "100-continue").body(bulky_reads(1));
    Answer::read(&call.start(0)).refused(404, "not_found", "adapter");
}

#[test]
fn an_upload_that_is_cut_between_records_is_no_success() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(2));
    for request in [SCREEN, "PUT /v1/sets/half"] {
        let mut stream = server.call(request).body(&*reads).start(reads.len() / 2);
        stream.shutdown(Shutdown::Write).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.is_empty() || reply.starts_with("HTTP/1.1 400"), "{reply}");
    }
    eventually(|| server.metric("queued_bytes") == 0.0);
    assert_eq!(server.call("GET /v1/sets/half").send().status, 404);

    let call = server.call(SCREEN).parts(&[("targets", &reads)]);
    let without_last_boundary = call.clone().body(&call.body[..call.body.len() - 16]);
    without_last_boundary.send().refused(400, "bad_request", "malformed");
}

#[test]
fn a_client_that_leaves_stops_costing_work() {
    let server = serve(&[]);
    let sequences = |count, length| Vec::from_iter((0..count).map(|seed| random_dna(seed, length)));
    let (queries, targets) = (sequences(2000, 200), sequences(3000, 300));
    // The threshold is too low for the sieve, and too high for chance.
    let all_cells = 2.0 * 400_000.0 * 900_000.0;
    for call in [
        server
            .call("POST /v1/screen")
            .json(json!({"queries": queries, "targets": targets, "min_score": 70})),
        server
            .call("POST /v1/screen?min_score=70")
            .parts(&[("queries", &fasta(&queries)), ("targets", &fasta(&targets))]),
    ] {
        let stream = call.start(call.body.len());
        eventually(|| server.metric("queued_cells") > 0.0);
        drop(stream);
        eventually(|| server.metric("queued_cells") + server.metric("queue_depth") == 0.0);
        assert!(server.metric("cells_total") < all_cells / 2.0);
    }
}

#[test]
fn one_long_pair_is_overtaken_and_is_given_up_when_its_client_leaves() {
    let server = serve(&[]);
    // Minutes of work, which no slice can divide.
    let long = random_dna(1, 3000).repeat(1000);
    let medium = json!({
        "queries": [random_dna(2, 1000)], "targets": [random_dna(3, 100_000)], "top": 1,
    });
    let pair = json!({"query": long, "target": long});
    for (route, request) in [
        ("POST /v1/align", json!({"pairs": [pair], "no_traceback": true})),
        ("POST /v1/screen", json!({"queries": [long], "targets": [long], "top": 1})),
    ] {
        let call = server.call(route).json(request);
        let stream = call.start(call.body.len());
        eventually(|| server.metric("queued_cells") > 0.0);
        thread::sleep(Duration::from_millis(500));
        server.call("POST /v1/screen").json(medium.clone()).send().ok();
        assert!(server.metric("queued_cells") > 0.0);
        drop(stream);
        eventually(|| server.metric("queued_cells") == 0.0);
    }
    assert!(server.metric("cells_total") < 1e9);
}

#[test]
fn silent_clients_time_out() {
    let server = serve(&["--client-timeout", "1"]).with_adapter();
    let stalled =
        [server.call(SCREEN).body(">r\nACGT\n"), server.call(SCREEN).json(json!({"top": 1}))];
    let stalled = stalled.map(|call| call.start(3));
    let mut speechless = std::net::TcpStream::connect(server.address).unwrap();
    let call = server.call(SCREEN).body(bulky_reads(BULK));
    let deaf = call.start(call.body.len());

    for stream in &stalled {
        Answer::read(stream).refused(408, "timeout", "client_timeout");
    }
    assert_eq!(speechless.read(&mut [0]).unwrap(), 0);
    eventually(|| server.metric("connections") == 1.0);
    eventually(|| server.metric("queued_bytes") == 0.0);
    drop(deaf);
}
