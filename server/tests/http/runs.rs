//! What screens and alignments give, by every way of asking.

use std::{sync::Barrier, thread};

use serde_json::{Value, json};

use crate::harness::{ADAPTER, fasta, random_dna, serve};

const READS: [&str; 3] = ["TTGACCAGATCGGAAGAGCACAC", "CCCCCCCCCCCC", "GGGCTCTTCCGATCTAA"];

#[test]
fn a_json_screen_gives_hits_and_a_summary() {
    let request =
        json!({"queries": [{"id": "a", "seq": ADAPTER}], "targets": READS, "min_score": 20});
    let reply = serve(&[]).call("POST /v1/screen").json(request).send().json();
    let hit = |target: u64, strand, start: u64| {
        json!({
            "query": "a", "target": target.to_string(), "strand": strand, "score": 26,
            "query_start": 0, "query_end": 13, "query_len": 13,
            "target_start": start, "target_end": start + 13, "target_len": READS[target as usize].len(),
            "identity": 1.0, "cigar": "13=", "query_index": 0, "target_index": target,
        })
    };
    assert_eq!(reply["hits"], json!([hit(0, "+", 6), hit(2, "-", 2)]));
    let summary = &reply["summary"];
    assert_eq!([&summary["queries"], &summary["targets"], &summary["hits"]], [1, 3, 2]);
    assert_eq!((&summary["alphabet"], &summary["gap_open"]), (&json!("dna"), &json!(5)));
}

#[test]
fn every_way_of_sending_gives_the_same_bytes_in_every_format() {
    let server = serve(&[]);
    let listed = [ADAPTER, "GACCAGATCGG"];
    let (queries, targets) = (&*fasta(&listed), &*fasta(&READS));
    server.call("PUT /v1/sets/q").body(queries).send().ok();
    server.call("PUT /v1/sets/t").body(targets).send().ok();
    let (first_target, other_targets) = targets.split_at(targets.find(">1").unwrap());
    for format in ["tsv", "jsonl", "paf", "sam", "bed", "blast6", "pretty"] {
        let common = format!("POST /v1/screen?min_score=14&db_size=52&summary=0&format={format}");
        let call = |more: &str| server.call(&format!("{common}{more}"));
        let by_target = [
            call("").json(json!({"queries": listed, "targets": READS})),
            call("").json(json!({"queries": listed, "target_set": "t"})),
            call("&query_set=q&target_set=t"),
            call("&query_set=q").body(targets),
            call("").parts(&[("queries", queries), ("targets", targets)]),
            call("").parts(&[("params", r#"{"query_set": "q"}"#), ("targets", targets)]),
            call("&query_set=q").parts(&[("targets", first_target), ("targets", other_targets)]),
        ];
        let by_query = [
            call("&stream=queries").json(json!({"queries": listed, "targets": READS})),
            call("&target_set=t").body(queries),
            call("").parts(&[
                ("targets", first_target),
                ("targets", other_targets),
                ("queries", queries),
            ]),
        ];
        let [by_target, by_query] = [&by_target[..], &by_query].map(|calls| {
            let expected = calls[0].send().ok().to_owned();
            for (way, call) in calls.iter().enumerate() {
                assert_eq!(call.send().ok(), expected, "{format}, way {way}");
            }
            expected
        });
        assert_ne!(by_target, by_query, "{format} keeps the order of the streamed side");
    }
}

#[test]
fn any_format_can_end_with_the_summary_and_its_warnings() {
    let server = serve(&[]);
    let parts = [("queries", ">q\nAGATCG-GAAGAGC\n"), ("targets", &fasta(&READS))];
    let plain = server.call("POST /v1/screen?min_score=20&format=bed").parts(&parts).send();
    let ended = server.call("POST /v1/screen?min_score=20&format=bed&summary").parts(&parts).send();
    let line: Value = serde_json::from_str(ended.ok().strip_prefix(plain.ok()).unwrap()).unwrap();
    assert_eq!(line["summary"]["hits"], 2);
    assert!(line["summary"]["warnings"][0].as_str().unwrap().starts_with("queries.fa: "));
}

#[test]
fn e_values_count_the_targets_unless_they_are_uploaded() {
    let server = serve(&[]).with_adapter();
    let request = json!({"query_set": "adapter", "targets": READS, "max_evalue": 0.01});
    let counted = server.call("POST /v1/screen").json(request).send().json();
    assert_eq!(counted["hits"].as_array().unwrap().len(), 2);
    let upload = |more: &str| {
        server.call(&format!("POST /v1/screen?query_set=adapter&{more}")).body(fasta(&READS)).send()
    };
    assert_eq!(upload("max_evalue=0.01&db_size=52").lines().0, counted["hits"]);
    upload("max_evalue=0.01").refused(400, "invalid_parameter", "db_size");
    upload("min_score=20&format=blast6").refused(400, "invalid_parameter", "db_size");
}

#[test]
fn align_gives_one_hit_a_pair_from_json_or_files() {
    let server = serve(&[]);
    let (queries, targets) = (["GATTACA", "AAAA"], ["TTGATTACATT", "CCCC"]);
    let pairs: Vec<Value> =
        (0..2).map(|i| json!({"query": queries[i], "target": targets[i]})).collect();
    let hits =
        server.call("POST /v1/align").json(json!({"pairs": pairs})).send().json()["hits"].take();
    assert_eq!((&hits[0]["score"], &hits[0]["cigar"]), (&json!(14), &json!("7=")));
    assert_eq!((&hits[1]["score"], &hits[1]["cigar"]), (&json!(0), &Value::Null));

    let (queries, targets) = (("queries", &*fasta(&queries)), ("targets", &*fasta(&targets)));
    for parts in [[queries, targets], [targets, queries]] {
        assert_eq!(server.call("POST /v1/align").parts(&parts).send().lines().0, hits);
    }
    let uneven = server.call("POST /v1/align").parts(&[queries, ("targets", ">t\nAC\n")]).send();
    uneven.refused(422, "invalid_input", "");

    // A list of targets can be counted for E-values, and an upload cannot.
    let counted = server.call("POST /v1/align?format=blast6").json(json!({"pairs": pairs})).send();
    let sized = server.call("POST /v1/align?format=blast6&db_size=15").parts(&[queries, targets]);
    assert_eq!(counted.ok(), sized.send().ok());
    let unsized_upload = server.call("POST /v1/align?format=blast6").parts(&[queries, targets]);
    unsized_upload.send().refused(400, "invalid_parameter", "db_size");
}

#[test]
fn empty_lists_and_empty_sequences_are_ordinary() {
    let server = serve(&[]);
    for targets in [json!([]), json!([""])] {
        let request = json!({"queries": [ADAPTER], "targets": targets, "min_score": 1});
        assert_eq!(server.call("POST /v1/screen").json(request).send().json()["hits"], json!([]));
    }
}

#[test]
fn a_bad_json_request_is_told_the_cause_and_the_place() {
    let server = serve(&[]).with_adapter();
    for (change, status, code, words) in [
        (json!({"min_scor": 1}), 400, "invalid_parameter", "`min_scor`"),
        (json!({"min_score": null}), 400, "invalid_parameter", "min_score"),
        (json!({"matrix": "/etc/passwd"}), 400, "invalid_parameter", "BLOSUM62"),
        (json!({"gap_extend": 0}), 400, "invalid_parameter", "gap_extend"),
        (json!({"format": "sam", "no_traceback": true}), 400, "invalid_parameter", "no_traceback"),
        (json!({"targets": null}), 400, "invalid_parameter", "`target_set`"),
        (json!({"query_set": "adapter"}), 400, "invalid_parameter", "not both"),
        (json!({"queries": null, "query_set": "other"}), 404, "not_found", "other"),
        (json!({"targets": ["ACGT", "AC?T"]}), 422, "invalid_input", "targets, record 2"),
        (json!({"targets": ["MQIFVKTLEPQLEEF"]}), 422, "invalid_input", "protein"),
    ] {
        let mut request = json!({"queries": [ADAPTER], "targets": READS, "min_score": 20});
        request.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        server.call("POST /v1/screen").json(request).send().refused(status, code, words);
    }
}

#[test]
fn a_bad_upload_is_told_how_to_send_it() {
    let server = serve(&[]);
    let call = |more: &str| server.call(&format!("POST /v1/screen?min_score=20{more}"));
    let (queries, targets) = (("queries", ">q\nACGT\n"), ("targets", ">t\nACGT\n"));
    call("").body("{}").send().refused(400, "invalid_parameter", "application/json");
    call("").parts(&[queries]).send().refused(400, "bad_request", "expected the part `targets`");
    for stray in ["params", "queries", "top"] {
        let parts = [queries, targets, (stray, "{}")];
        call("").parts(&parts).send().refused(400, "bad_request", &format!("the part `{stray}`"));
    }
    let contrary = call("&stream=queries").parts(&[queries, targets]).send();
    contrary.refused(400, "invalid_parameter", "uploaded last");
    let no_part = call("").parts(&[]).body("x".repeat(3 << 20)).send();
    no_part.refused(400, "bad_request", "no part starts");
    server.call("GET /v1/screen").send().refused(405, "method_not_allowed", "GET");
    server.call("GET /v2/screen").send().refused(404, "not_found", "/v2/screen");
}

#[test]
fn concurrent_clients_share_batches_and_get_only_their_own_hits() {
    const CLIENTS: usize = 32;
    let server = serve(&[]);
    let queries: Vec<String> = (0..4).map(|seed| random_dna(seed, 40)).collect();
    let calls: Vec<_> = (0..CLIENTS)
        .map(|client| {
            let own = format!("{}{}", random_dna(100 + client as u64, 20 + client), queries[client % 4]);
            let targets = json!([random_dna(200 + client as u64, 60), {"id": format!("c{client}"), "seq": own}]);
            let request = json!({"queries": queries, "targets": targets, "min_score": 70});
            server.call("POST /v1/screen").json(request)
        })
        .collect();
    // Whether requests meet in the queue is up to the scheduler, so rounds go on until some have.
    let shared = (0..100).any(|_| {
        let together = &Barrier::new(CLIENTS);
        thread::scope(|scope| {
            for (client, call) in calls.iter().enumerate() {
                scope.spawn(move || {
                    let stream = call.start(0);
                    together.wait();
                    let hits = call.finish(stream, 0).json()["hits"].take();
                    assert_eq!(hits.as_array().unwrap().len(), 1);
                    assert_eq!(hits[0]["target"], format!("c{client}"));
                    let fields = ["query_index", "target_index", "target_start", "score"];
                    assert_eq!(
                        fields.map(|field| &hits[0][field]),
                        [client % 4, 1, 20 + client, 80]
                    );
                });
            }
        });
        server.metric("batch_slices_total") > server.metric("batches_total")
    });
    assert!(shared);
}
