//! The Rust client against the real server. It lives here, where the binary is at hand.

use std::{
    io::{BufRead, BufReader, Cursor},
    process::{Child, Command, Stdio},
    thread,
};

use futures_util::TryStreamExt;
use swsieve_client::{Alphabet, Client, Error, Hit, Input, Params, Side, blocking};

const BINARY: &str = env!("CARGO_BIN_EXE_swsieve");
const ADAPTERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/adapters.fa");
const READS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/reads.fq");
const KEY: &str = "a-long-secret-key";
const ADAPTER: &str = "AGATCGGAAGAGC";

struct Server {
    process: Child,
    url: String,
}

impl Server {
    fn start() -> Self {
        let mut process = Command::new(BINARY)
            .args(["serve", "--listen", "127.0.0.1:0", "--api-key", KEY])
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut log = BufReader::new(process.stderr.take().unwrap()).lines().map_while(Result::ok);
        let url = log.find_map(|line| Some(line.split_once("listening on ")?.1.to_owned()));
        thread::spawn(|| log.count());
        Self { process, url: url.expect("the server did not start") }
    }

    fn client(&self) -> blocking::Client {
        blocking::Client::new(&self.url).unwrap().with_api_key(KEY).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}

fn min_score(score: i32) -> Params {
    let mut params = Params::default();
    params.min_score = Some(score);
    params
}

fn local_hits(stream: Side) -> Vec<Hit> {
    let run = Command::new(BINARY)
        .args(["screen", "-q", ADAPTERS, READS, "--min-score=20", "--format=jsonl"])
        .args(["--stream", stream.as_str()])
        .output();
    let lines = String::from_utf8(run.unwrap().stdout).unwrap();
    assert!(lines.lines().count() > 5);
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[tokio::test]
async fn hits_are_those_of_a_local_run() {
    let server = Server::start();
    let client = Client::new(&server.url).unwrap().with_api_key(KEY).unwrap();
    for side in [Side::Targets, Side::Queries] {
        let (client, mut params) = (client.clone(), min_score(20));
        params.stream = Some(side);
        // Spawned, to show that the futures are `Send`.
        let run = tokio::spawn(async move {
            let mut hits =
                client.screen(Input::file(ADAPTERS), Input::file(READS), &params).await?;
            let found: Vec<_> = hits.stream().try_collect().await?;
            Ok::<_, Error>((found, hits.summary().unwrap().targets))
        });
        assert_eq!(run.await.unwrap().unwrap(), (local_hits(side), 100));
    }
}

#[test]
fn sets_are_stored_used_and_deleted() {
    let server = Server::start();
    let client = server.client();
    let stored = client.put_set("v1.panel-a", Input::file(ADAPTERS)).unwrap();
    assert_eq!((stored.sequences, stored.residues, stored.alphabet), (2, 68, Alphabet::Dna));
    assert_eq!(client.list_sets().unwrap(), [client.get_set("v1.panel-a").unwrap()]);
    client.put_set("reads", Input::bytes("reads", std::fs::read(READS).unwrap())).unwrap();
    for targets in [Input::file(READS), Input::set("reads")] {
        let hits = client.screen(Input::set("v1.panel-a"), targets, &min_score(20)).unwrap();
        assert_eq!(hits.collect::<Result<Vec<_>, _>>().unwrap(), local_hits(Side::Targets));
    }
    client.delete_set("reads").unwrap();
    assert!(matches!(client.get_set("reads"), Err(Error::Server { status: Some(404), .. })));
    assert_eq!(client.info().unwrap().version, env!("CARGO_PKG_VERSION"));
}

#[test]
fn align_gives_one_hit_a_pair() {
    let queries = Input::records([("a", "ACGTACGT"), ("b", "AAAA")]);
    let targets = Input::records([("c", "TTACGTACGT"), ("d", "CCCC")]);
    let server = Server::start();
    let hits = server.client().align(queries, targets, &Params::default()).unwrap();
    let found: Vec<_> = hits.map(Result::unwrap).map(|hit| (hit.score, hit.cigar)).collect();
    assert_eq!(found, [(16, Some("8=".into())), (0, None)]);
}

#[test]
fn errors_carry_the_servers_message() {
    let server = Server::start();
    let keyless = blocking::Client::new(&server.url).unwrap();
    assert!(matches!(keyless.info(), Err(Error::Server { status: Some(401), .. })));

    let cut = format!("@a\n{ADAPTER}\n+\nIIIIIIIIIIIII\n").repeat(30_000) + "@b\nAC\n";
    let targets = Input::reader("cut.fq", Cursor::new(cut));
    let outcome = server.client().screen(Input::records([("q", ADAPTER)]), targets, &min_score(20));
    let error = outcome.and_then(Iterator::collect::<Result<Vec<_>, _>>).unwrap_err();
    assert!(matches!(&error, Error::Server { code, .. } if code == "invalid_input"), "{error:?}");
    assert!(error.to_string().contains("cut.fq"), "{error}");
}

#[test]
fn all_pairs_gives_whole_hits_with_the_columns_that_were_asked_for() {
    let (server, mut params) = (Server::start(), min_score(20));
    params.columns = Some("target_description, target_seq".into());
    let fasta = format!(">a\n{ADAPTER}\n>b\nCCCCC\n>c a read\nTT{ADAPTER}\n");
    let hits = server.client().all_pairs(Input::bytes("set.fa", fasta), &params).unwrap();
    let shown = |hit: Hit| (hit.query, hit.score, hit.target_description, hit.target_seq);
    assert_eq!(
        hits.map(|hit| shown(hit.unwrap())).collect::<Vec<_>>(),
        [("a".into(), 26, Some("a read".into()), Some(ADAPTER.into()))]
    );
}
