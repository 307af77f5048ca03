//! Uses every public item of version 0.1.0, so that a change that would break a caller fails to
//! compile. Additions do not.

use std::{
    fmt::{Debug, Display},
    hash::Hash,
    io,
    path::{Path, PathBuf},
    str::FromStr,
};

use futures_util::Stream;
use serde::{Serialize, de::DeserializeOwned};
use swsieve_client::{
    Alphabet, Client, Device, Error, Hit, Hits, Info, Input, Mode, Params, Result, SetInfo, Side,
    Strand, Strands, Summary, blocking,
};

/// Compiles if each type has these bounds.
macro_rules! bounds {
    ($($types:ty),+ => $($bounds:tt)+) => {
        const _: () = {
            const fn has<T: $($bounds)+>() {}
            $(has::<$types>();)+
        };
    };
}

/// Compiles if the type has these public fields, of exactly these types.
macro_rules! fields {
    ($owner:ty: $($($names:ident)+: $types:ty,)+) => {
        const _: fn(&mut $owner) = |owner| { $($(let _: *mut $types = &raw mut owner.$names;)+)+ };
    };
}

bounds!(Client, blocking::Client => Clone + Debug + Send + Sync + Unpin + 'static);
bounds!(Hits, blocking::Hits, Input => Debug + Send + Unpin + 'static);
bounds!(Hits, blocking::Hits => Sync);
bounds!(blocking::Hits => Iterator<Item = Result<Hit>>);
bounds!(Error => std::error::Error + Send + Sync + Unpin + 'static);
bounds!(Alphabet, Device, Hit, Info, Mode, Params, SetInfo, Side, Strand, Strands, Summary
    => Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned + Send + Sync + Unpin);
bounds!(Device, Info, SetInfo => Eq);
bounds!(Strand => Copy + Ord + Hash);
bounds!(Alphabet, Mode, Side, Strands
    => Copy + Eq + Hash + Display + FromStr<Err: std::error::Error + Clone + Eq + Send + Sync>);

fields! { Params:
    alphabet: Option<Alphabet>,
    matrix: Option<String>,
    strand: Option<Strands>,
    mode: Option<Mode>,
    stream: Option<Side>,
    match_score mismatch gap_open gap_extend min_score min_margin: Option<i32>,
    min_fraction max_evalue min_identity min_coverage: Option<f64>,
    db_size: Option<u64>,
    top ends: Option<u32>,
    no_wildcards best all_hits no_traceback: bool,
}
fields! { Hit:
    query target: String,
    strand: Strand,
    score: i32,
    query_start query_end target_start target_end: Option<u64>,
    query_len target_len query_index target_index: u64,
    identity evalue bitscore: Option<f64>,
    cigar: Option<String>,
    margin: Option<i32>,
}
fields! { Summary:
    queries targets hits cells: u64,
    seconds: f64,
    device kernel: String,
    warnings: Vec<String>,
    params: Params,
}
fields! { SetInfo: name: String, sequences residues: u64, alphabet: Alphabet, read_only: bool, }
fields! { Device: name description: String, retired: Option<String>, }
fields! { Info:
    version: String,
    devices: Vec<Device>,
    limits: std::collections::BTreeMap<String, u64>,
}

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;

const _: fn(Error) = |error| match error {
    Error::Server { status, code, message, .. } => {
        let _: (Option<u16>, String, String) = (status, code, message);
    }
    Error::Input { name, cause, .. } => {
        let _: (String, io::Error) = (name, cause);
    }
    _ => {}
};
const _: [fn(String) -> Error; 2] = [Error::Transport, Error::Argument];

const _: fn(&str) -> Result<Client> = Client::new;
const _: fn(Client, &str) -> Result<Client> = Client::with_api_key;
const _: fn(Client, u32) -> Client = Client::with_retries;
const _: fn(&Hits) -> Option<&Summary> = Hits::summary;

fn gives<T>(_: impl Future<Output = Result<T>> + Send) {}
fn streams(_: impl Stream<Item = Result<Hit>> + Send + Unpin) {}

const _: fn(&Client, &mut Hits, &str, &Params) = |client, hits, name, params| {
    gives::<Hits>(client.screen(Input::set(name), Input::set(name), params));
    gives::<Hits>(client.align(Input::set(name), Input::set(name), params));
    gives::<SetInfo>(client.put_set(name, Input::set(name)));
    gives::<SetInfo>(client.get_set(name));
    gives::<()>(client.delete_set(name));
    gives::<Vec<SetInfo>>(client.list_sets());
    gives::<Info>(client.info());
    gives::<Option<Hit>>(hits.try_next());
    streams(hits.stream());
};

type Blocking = blocking::Client;
type BlockingRun = fn(&Blocking, Input, Input, &Params) -> Result<blocking::Hits>;
const _: fn(&str) -> Result<Blocking> = Blocking::new;
const _: fn(Blocking, &str) -> Result<Blocking> = Blocking::with_api_key;
const _: fn(Blocking, u32) -> Blocking = Blocking::with_retries;
const _: [BlockingRun; 2] = [Blocking::screen, Blocking::align];
const _: fn(&Blocking, &str, Input) -> Result<SetInfo> = Blocking::put_set;
const _: fn(&Blocking, &str) -> Result<SetInfo> = Blocking::get_set;
const _: fn(&Blocking, &str) -> Result<()> = Blocking::delete_set;
const _: fn(&Blocking) -> Result<Vec<SetInfo>> = Blocking::list_sets;
const _: fn(&Blocking) -> Result<Info> = Blocking::info;
const _: fn(&blocking::Hits) -> Option<&Summary> = blocking::Hits::summary;

/// Passes on arguments with no more than the released bounds, so a stricter one fails.
fn inputs(
    path: impl Into<PathBuf>,
    names: [impl Into<String>; 3],
    bytes: impl Into<Vec<u8>>,
    reader: impl io::Read + Send + 'static,
    records: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>,
) -> [Input; 5] {
    let [first, second, third] = names;
    [
        Input::file(path),
        Input::bytes(first, bytes),
        Input::reader(second, reader),
        Input::records(records),
        Input::set(third),
    ]
}

const _: fn(&Path) -> [Input; 5] = |path| inputs(path, [""; 3], "", io::empty(), [("", "")]);

/// Checks each variant's word, and that the first variant is the default.
macro_rules! words {
    ($choice:ident: $($variant:ident $word:literal),+) => {
        let choices = [$(($choice::$variant, $word)),+];
        assert_eq!($choice::default(), choices[0].0);
        for (choice, word) in choices {
            let said: &'static str = choice.as_str();
            assert_eq!(said, word);
            assert_eq!(serde_json::to_value(choice).unwrap(), word);
        }
    };
}

#[test]
fn choices_keep_their_words_and_defaults() {
    words!(Alphabet: Auto "auto", Dna "dna", Protein "protein");
    words!(Mode: Local "local", Infix "infix", Overlap "overlap", Global "global");
    words!(Side: Targets "targets", Queries "queries");
    words!(Strands: Both "both", Forward "forward", Reverse "reverse");
    words!(Strand: Forward "+", Reverse "-");
}

// Callers may match this one with no wildcard.
const _: fn(Strand) = |(Strand::Forward | Strand::Reverse)| {};
