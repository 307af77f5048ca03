//! What the examples in the documentation do not show.

use std::{
    fs,
    io::{self, Read},
    sync::mpsc::{RecvTimeoutError, Sender, channel},
    time::Duration,
};

use swsieve_lib::{Engine, Error, Hit, Input, Params, Result, SequenceSet};

const ADAPTER: &str = "AGATCGGAAGAGC";

fn screen(targets: Input, set: impl FnOnce(&mut Params)) -> Vec<Result<Hit>> {
    let mut params = Params::default();
    set(&mut params);
    let adapter = Input::records([("adapter", ADAPTER)]);
    Engine::new().unwrap().screen(adapter, targets, &params).unwrap().collect()
}

#[test]
fn each_kind_of_input_gives_the_same_hits_and_evalues() {
    let records = [("a", "CCCCCCCC"), ("b", "TTAGATCGGAAGAGC"), ("c", "GCTCTTCCGATCTAA")];
    let texts = records.map(|(id, letters)| format!(">{id}\n{letters}\n"));
    let folder = tempfile::tempdir().unwrap();
    let paths = records.map(|(id, _)| folder.path().join(id));
    paths.iter().zip(&texts).for_each(|(path, text)| fs::write(path, text).unwrap());
    let piped = || Input::reader("pipe", io::Cursor::new(texts.concat()));
    let hits = |targets, db_size| -> Result<Vec<Hit>> {
        let set = |params: &mut Params| (params.max_evalue, params.db_size) = (Some(1e-3), db_size);
        screen(targets, set).into_iter().collect()
    };

    let expected = hits(piped(), Some(38)).unwrap();
    assert_eq!(Vec::from_iter(expected.iter().map(|hit| hit.target_index)), [1, 2]);
    for targets in [
        Input::records(records),
        Input::bytes("reads", texts.concat()),
        Input::files(paths),
        Input::set(&SequenceSet::new(piped()).unwrap()),
    ] {
        assert_eq!(hits(targets, None).unwrap(), expected);
    }
    assert!(matches!(hits(piped(), None), Err(Error::Params(why)) if why.contains("db_size")));
}

#[test]
fn an_error_is_the_last_item_and_names_its_input() {
    let text = format!("@a\n{ADAPTER}\n+\n{ADAPTER}\n").repeat(20_000) + "@b\nAC\n";
    let mut items = screen(Input::bytes("cut.fq", text), |params| params.min_score = Some(20));
    assert!(matches!(items.pop(), Some(Err(Error::Input(why))) if why.contains("cut.fq")));
    assert!(!items.is_empty() && items.iter().all(Result::is_ok));

    let [missing, targets] = [Input::file("missing.fa"), Input::bytes("targets", "")];
    let error = Engine::new().unwrap().align(missing, targets, &Params::default()).unwrap_err();
    assert!(matches!(error, Error::Io { name, .. } if name == "missing.fa"));
}

#[test]
fn dropping_the_hits_ends_a_run_that_finds_nothing() {
    /// Blank lines for ever. Its channel closes when the run lets go of it.
    struct Endless(Sender<()>);
    impl Read for Endless {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0.send(()).ok();
            io::repeat(b'\n').read(buffer)
        }
    }
    let ((sender, reads), mut params) = (channel(), Params::default());
    params.top = Some(1);
    let targets = Input::reader("endless", b">a\nACGT\n".chain(Endless(sender)));
    let queries = Input::records([("adapter", ADAPTER)]);
    let mut hits = Engine::new().unwrap().screen(queries, targets, &params).unwrap();
    reads.recv().unwrap();
    assert!(!hits.wait(Duration::ZERO) && hits.summary().is_none());
    drop(hits);
    let end = (0..100_000).find_map(|_| reads.recv_timeout(Duration::from_secs(20)).err());
    assert_eq!(end, Some(RecvTimeoutError::Disconnected));
}
