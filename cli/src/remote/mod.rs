//! `--server`: a server aligns, and all else stays here.
//!
//! Inputs are read and hits are written by the same code as in a local run, which is why the
//! bytes are the same. Only ids, letters and the descriptions that hits show go up.

mod kept;
mod stored;
mod upload;

use std::{borrow::Cow, io, thread};

use swsieve_client::{Error, Input, blocking::Client};
use swsieve_engine::{ALPHABET_SAMPLE, Task};
use swsieve_formats::{Batch, Record, Row, Sink, Source};
use swsieve_proto::{Hit, Params, Side, Summary};

pub use self::stored::StoredSet;
use self::{
    kept::{Kept, Replay},
    upload::{Pump, Sent},
};
use crate::failure::Failure;

/// The options that name a server.
#[derive(clap::Args)]
#[command(next_help_heading = "Server")]
pub struct RemoteArgs {
    /// Have the server at this URL do the aligning; the output is the same
    #[arg(long, value_name = "URL", conflicts_with_all = ["device", "kernel", "prune", "simd", "threads"])]
    server: Option<String>,

    /// The server's key
    #[arg(long, value_name = "KEY", env = "SWSIEVE_API_KEY", hide_env_values = true)]
    api_key: Option<String>,
}

/// A server in the place of the engine.
pub struct Remote {
    client: Client,
    /// The stored sets that are the queries and the targets, if they are.
    pub sets: [Option<String>; 2],
}

/// A client of the server at `url`.
pub fn connect(url: &str, api_key: Option<&str>) -> Result<Client, Failure> {
    let client = Client::new(url)?;
    Ok(match api_key {
        Some(key) => client.with_api_key(key)?,
        None => client,
    })
}

impl Remote {
    /// `None` without `--server`.
    pub fn new(args: RemoteArgs) -> Result<Option<Self>, Failure> {
        let Some(url) = args.server else { return Ok(None) };
        let client = connect(&url, args.api_key.as_deref())?;
        Ok(Some(Self { client, sets: Default::default() }))
    }

    fn stored(&self, side: Side) -> Option<Input> {
        self.sets[usize::from(side != Side::Queries)].as_ref().map(Input::set)
    }

    fn held(&self, batch: &Batch, side: Side) -> Input {
        self.stored(side).unwrap_or_else(|| upload::whole(batch, side))
    }

    /// Every query against every target. `params.stream` says which side `streamed` is.
    pub fn screen(
        &self,
        params: &Params,
        held: &Batch,
        streamed: &mut dyn Source,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        let side = params.stream.unwrap_or_default();
        let queries_stream = side == Side::Queries;
        let first = streamed.next_batch(ALPHABET_SAMPLE)?.unwrap_or_default();
        let queries = if queries_stream { sample(&first) } else { held.letters() };
        sink.begin(swsieve_engine::layout(Task::Screen, params, queries)?)?;

        let with_letters = sink.wants_letters();
        let has_text = !first.is_empty() && !first.text(0).is_empty();
        let kept = Kept::new(with_letters || has_text);
        let hits_come_last = if queries_stream { params.best } else { params.top.is_some() };
        let (pump, streamed) = match self.stored(side) {
            Some(set) => kept.push_all(first, streamed).map(|()| (None, set))?,
            None => {
                let (pump, upload) = Pump::new(first, streamed, side, &kept);
                (Some(pump), upload)
            }
        };
        let (queries, targets) = match side {
            Side::Queries => (streamed, self.held(held, Side::Targets)),
            _ => (self.held(held, Side::Queries), streamed),
        };

        while_pumping(pump, || {
            // Left to itself, the server would stream the side that is uploaded.
            let mut params = params.clone();
            params.stream = Some(side);
            let mut hits = self.client.screen(queries, targets, &params)?;
            let mut replay = Replay::new(&kept);
            for hit in &mut hits {
                let hit = hit?;
                let (query, target) = (hit.query_index, hit.target_index);
                let (index, other) = if queries_stream { (query, target) } else { (target, query) };
                replay.give_before(if hits_come_last { u64::MAX } else { index }, sink)?;
                if with_letters {
                    let other = usize::try_from(other).ok().filter(|&other| other < held.len());
                    let mut pair = [held.record(other.ok_or_else(misfit)?), replay.record(index)?];
                    pair.rotate_left(usize::from(queries_stream));
                    give(&hit, pair, sink)?;
                } else {
                    sink.hit(bare(&hit))?;
                }
            }
            replay.give_before(u64::MAX, sink)?;
            Ok(hits.summary().ok_or_else(misfit)?.clone())
        })
    }

    /// One set against itself.
    pub fn all_pairs(
        &self,
        params: &Params,
        set: &Batch,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        let queries =
            if params.stream == Some(Side::Queries) { sample(set) } else { set.letters() };
        sink.begin(swsieve_engine::layout(Task::Screen, params, queries)?)?;
        let record = |index: u64| (index < set.len() as u64).then(|| set.record(index as usize));
        let mut hits = self.client.all_pairs(self.held(set, Side::Queries), params)?;
        for hit in &mut hits {
            let hit = hit?;
            let pair = record(hit.query_index).zip(record(hit.target_index)).ok_or_else(misfit)?;
            if sink.wants_letters() {
                give(&hit, pair.into(), sink)
            } else {
                sink.hit(bare(&hit))
            }?;
        }
        sink.streamed(set)?;
        Ok(hits.summary().ok_or_else(misfit)?.clone())
    }

    /// Query i against target i.
    pub fn align(
        &self,
        params: &Params,
        queries: &mut dyn Source,
        targets: &mut dyn Source,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        let first_queries = queries.next_batch(ALPHABET_SAMPLE)?.unwrap_or_default();
        let first_targets = targets.next_batch(ALPHABET_SAMPLE)?.unwrap_or_default();
        sink.begin(swsieve_engine::layout(Task::Align, params, sample(&first_queries))?)?;

        let with_letters = sink.wants_letters();
        let kept = [Kept::new(with_letters), Kept::new(with_letters)];
        let (query_pump, queries) = Pump::new(first_queries, queries, Side::Queries, &kept[0]);
        let (target_pump, targets) = Pump::new(first_targets, targets, Side::Targets, &kept[1]);

        while_pumping([query_pump, target_pump], || {
            let mut hits = self.client.align(queries, targets, params)?;
            let [mut queries, mut targets] = kept.each_ref().map(Replay::new);
            for hit in &mut hits {
                let hit = hit?;
                if with_letters {
                    let index = hit.target_index;
                    targets.give_before(index, sink)?;
                    give(&hit, [queries.record(index)?, targets.record(index)?], sink)?;
                } else {
                    sink.hit(bare(&hit))?;
                }
            }
            targets.give_before(u64::MAX, sink)?;
            Ok(hits.summary().ok_or_else(misfit)?.clone())
        })
    }
}

/// Runs `receive` while the inputs go up. An input's own failure outranks what it caused.
fn while_pumping<'a>(
    pumps: impl IntoIterator<Item = Pump<'a>>,
    receive: impl FnOnce() -> Result<Summary, Failure>,
) -> Result<Summary, Failure> {
    thread::scope(|scope| {
        let pumps: Vec<_> = pumps.into_iter().map(|pump| scope.spawn(|| pump.run())).collect();
        let mut outcome = receive();
        for pump in pumps {
            let sent = pump.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            let Sent { whole, origins, warnings } = sent?;
            if let (Ok(summary), Some((side, records))) = (&outcome, whole) {
                check_count(summary, side, records)?;
            }
            match (&mut outcome, &origins[..]) {
                (Ok(summary), _) => summary.warnings.extend(warnings),
                // The server saw one file, under the name of the first.
                (Err(Failure::Run(message)), [first, _, ..]) => {
                    *message = message.replacen(&**first, &origins.join(" + "), 1);
                }
                _ => {}
            }
        }
        outcome
    })
}

/// The client checks the bytes, but a server of version 0.1 does not count those.
fn check_count(summary: &Summary, side: Side, sent: u64) -> Result<(), Failure> {
    let read = if side == Side::Queries { summary.queries } else { summary.targets };
    if read == sent {
        return Ok(());
    }
    Err(Failure::run(format!(
        "the server read {read} of the {sent} {side} that were sent: a proxy has lost a part"
    )))
}

/// The letters of streamed queries from which the server will judge the alphabet.
fn sample(first: &Batch) -> &[u8] {
    &first.letters()[..first.letters().len().min(ALPHABET_SAMPLE)]
}

fn bare(hit: &Hit) -> Row<'_> {
    Row { hit, query: &[], qualities: None, target: &[] }
}

/// Gives `sink` a hit with its letters, which on a circle may run on over the origin.
fn give(hit: &Hit, [query, target]: [Record<'_>; 2], sink: &mut dyn Sink) -> io::Result<()> {
    let (start, end) =
        (hit.target_start.unwrap_or(0) as usize, hit.target_end.unwrap_or(0) as usize);
    let (letters, fits) = (target.letters, hit.query_len == query.letters.len() as u64);
    let runs = letters
        .get(start..end.min(letters.len()))
        .zip(letters.get(..end.saturating_sub(letters.len())));
    let target = match runs.filter(|_| fits).ok_or_else(misfit)? {
        (aligned, []) => Cow::Borrowed(aligned),
        (before, after) => Cow::Owned([before, after].concat()),
    };
    sink.hit(Row { hit, query: query.letters, qualities: query.qualities, target: &target })
}

fn misfit() -> io::Error {
    io::Error::other("the server's reply does not fit the sequences that were sent")
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Server { code, .. } if code == "invalid_parameter" => Self::usage(error),
            Error::Server { status: Some(401), .. } => {
                Self::run("the server's key is missing or wrong: set --api-key or SWSIEVE_API_KEY")
            }
            Error::Argument(_) => Self::usage(error),
            _ => Self::run(error),
        }
    }
}
