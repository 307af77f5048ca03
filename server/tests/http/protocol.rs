//! Headers that change what a body means, and when a reply may start.

use std::{io::Write, time::Duration};

use serde_json::json;
use swsieve_formats::Compression;

use crate::{
    harness::{ADAPTER, bulky_reads, eventually, random_dna, serve},
    wire::Call,
};

const SCREEN: &str = "POST /v1/screen?query_set=adapter&min_score=26";

fn packed(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = Compression::from_path(name).encoder(Vec::new()).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn encoded(call: Call, coding: &str) -> Call {
    let body = packed(if coding == "zstd" { "a.zst" } else { "a.gz" }, &call.body);
    call.header("Content-Encoding", coding).body(body)
}

#[test]
fn a_reply_waits_for_the_end_of_its_upload_unless_it_is_duplex() {
    for (options, query, is_early) in [
        (&[][..], "", false),
        (&[], "&duplex=true", true),
        (&["--duplex"], "", true),
        (&["--duplex"], "&duplex=false", false),
        (&["--max-spool-bytes=100K"], "", true),
    ] {
        let server = serve(options).with_adapter();
        // The first file gives more hits than the reply's memory holds.
        let (first, second) = (bulky_reads(320), bulky_reads(1));
        let call = server.call(&format!("{SCREEN}{query}"));
        let call = call.parts(&[("targets", &first), ("targets", &second)]);
        let sent = call.body.len() - 100;
        let stream = call.start(sent);
        if !is_early {
            eventually(|| server.metric("hits_total") == 320.0);
            stream.set_read_timeout(Some(Duration::from_millis(1200))).unwrap();
        }
        assert_eq!(stream.peek(&mut [0]).is_ok(), is_early, "{options:?} {query}");
        stream.set_read_timeout(None).unwrap();

        let answer = call.finish(stream, sent);
        assert_eq!(answer.lines().1["hits"], 321);
        let receipt = format!("\"received_bytes\":{}}}\n", call.body.len());
        assert_eq!(answer.text.ends_with(&receipt), is_early);
        let length = call.body.len().to_string();
        assert_eq!(answer.header("x-received-bytes"), (!is_early).then_some(&*length));
    }
}

#[test]
fn every_kind_of_body_may_be_encoded() {
    let (server, reads) = (serve(&[]).with_adapter(), bulky_reads(100));
    let screen = || server.call(&format!("{SCREEN}&format=tsv"));
    for call in [
        screen().body(&*reads),
        screen().body(packed("a.gz", reads.as_bytes())),
        screen().parts(&[("params", "{}"), ("targets", &reads)]),
        screen().json(json!({"targets": [ADAPTER]})),
        server.call("PUT /v1/sets/reads").body(&*reads),
    ] {
        let plain = call.send();
        for coding in ["gzip", "X-GZIP", "zstd"] {
            assert!(encoded(call.clone(), coding).send().ok() == plain.ok());
        }
        for harmless in ["gzip", "identity", "utf-8"] {
            assert!(call.clone().header("Content-Encoding", harmless).send().ok() == plain.ok());
        }
        for coding in ["br", "gzip, deflate", "compress"] {
            let refusal = call.clone().header("Content-Encoding", coding).send();
            refusal.refused(415, "unsupported_encoding", "gzip or zstd");
        }
        let whole = encoded(call, "gzip");
        let cut = whole.clone().body(&whole.body[..whole.body.len() - 4]).send();
        assert!(cut.status == 422 || !cut.whole, "{}", cut.status);
    }
}

#[test]
fn a_decoded_body_is_held_to_the_limits() {
    let server = serve(&["--max-json-bytes=10K", "--max-decompressed-bytes=1M"]).with_adapter();
    let json = server.call(SCREEN).json(json!({"targets": ["A".repeat(10_000)]}));
    encoded(json, "zstd").send().refused(413, "limit_exceeded", "max_json_bytes");
    let parts = server.call(SCREEN).parts(&[("targets", ">a\nA\n")]);
    let padded = parts.clone().body([parts.body, vec![b' '; 1_000_000]].concat());
    encoded(padded, "gzip").send().refused(413, "limit_exceeded", "max_decompressed_bytes");
}

#[test]
fn a_set_is_not_replaced_by_a_range_or_against_a_condition() {
    let server = serve(&[]).with_adapter();
    let put = |name: &str| server.call(&format!("PUT /v1/sets/{name}")).body(">tail\nAC\n");
    let ranged = put("adapter").header("Content-Range", "bytes 100-108/109");
    ranged.send().refused(400, "bad_request", "Content-Range");
    for refused in [
        put("adapter").header("If-None-Match", "*"),
        put("adapter").header("If-Match", "\"v1\""),
        put("new").header("If-Match", "*"),
        server.call("DELETE /v1/sets/adapter").header("If-None-Match", "*"),
    ] {
        refused.send().refused(412, "precondition_failed", "Match");
    }
    assert_eq!(server.call("GET /v1/sets/adapter").send().json()["residues"], ADAPTER.len());

    // Of two that race, the one that ends second loses.
    let slow = put("new").header("If-None-Match", "*");
    let stream = slow.start(3);
    eventually(|| server.metric("queued_bytes") > 0.0);
    assert_eq!(slow.send().status, 201);
    slow.finish(stream, 3).refused(412, "precondition_failed", "exists");
}

#[test]
fn a_set_comes_back_as_the_file_that_it_was() {
    let (server, long) = (serve(&[]), random_dna(1, 150_000));
    let qualities = "I".repeat(long.len());
    for file in [format!(">a\n\n>b\n{long}\n>c\nAC\n"), format!("@a\n{long}\n+\n{qualities}\n")] {
        server.call("PUT /v1/sets/a").body(&*file).send().ok();
        assert!(server.call("GET /v1/sets/a/sequences").send().ok() == file);
    }
}

#[test]
fn each_file_of_a_side_keeps_its_own_rule_for_wildcards() {
    let server = serve(&[]);
    let (fastq, fasta) = ("@read\nGTGYCAGCMGCC\n+\nABCDEFGHIJKL\n", ">primer\nGTGYCAGCMGCC\n");
    let targets = ("targets", ">a\nGTGCCAGCAGCC\n>b\nGTGCCAGCAGCC\n>c\nGTGCCAGCAGCC\n");
    for files in [[fastq, fasta, fastq], [fasta, fastq, fasta]] {
        let queries = files.map(|file| ("queries", file));
        let (held, streamed) =
            ([&queries[..], &[targets]].concat(), [&[targets], &queries[..]].concat());
        for (route, parts) in
            [("screen?top=1&", &held), ("screen?top=1&", &streamed), ("align?", &streamed)]
        {
            let answer =
                server.call(&format!("POST /v1/{route}mode=global&format=sam")).parts(parts).send();
            let rows: Vec<_> = answer.ok().lines().filter(|line| !line.starts_with('@')).collect();
            assert_eq!(rows.len(), 3);
            for row in rows {
                let is_primer = row.starts_with("primer");
                assert_eq!(row.contains("AS:i:24"), is_primer, "{route} {row}");
                assert_eq!(row.contains("\tABCDEFGHIJKL\t"), !is_primer, "{route} {row}");
            }
        }
    }
}

#[test]
fn an_upload_may_ask_for_one_json_object() {
    let server = serve(&[]).with_adapter();
    let answer = server.call(SCREEN).header("Prefer", "json-object").body(bulky_reads(2)).send();
    assert_eq!(answer.json()["hits"].as_array().unwrap().len(), 2);
}
