//! What does the aligning, behind the two calls that the commands need.

use std::sync::Arc;

use swsieve_engine::{Control, Engine, Options, Set, Streamed};
use swsieve_formats::{Sink, Source, Workers};
use swsieve_proto::{Params, Summary};

use crate::{
    allocator,
    failure::Failure,
    input::Input,
    remote::{Remote, RemoteArgs, StoredSet},
};

/// The options that choose a [`Runner`].
#[derive(clap::Args)]
pub struct RunnerArgs {
    #[command(flatten)]
    engine: Options,

    #[command(flatten)]
    remote: RemoteArgs,
}

impl RunnerArgs {
    /// With so many threads, if that is given. 0 is one a core.
    pub fn with_threads(mut self, threads: Option<usize>) -> Self {
        self.engine.threads = threads.map_or(self.engine.threads, std::num::NonZeroUsize::new);
        self
    }
}

/// Takes records and gives hits.
pub enum Runner {
    Local(Box<Engine>),
    Remote(Box<Remote>),
}

impl Runner {
    /// Finds the devices, unless a server is to do the work.
    pub fn new(args: RunnerArgs) -> Result<Self, Failure> {
        Ok(match Remote::new(args.remote)? {
            Some(remote) => Self::Remote(remote.into()),
            None => {
                let engine = Engine::new(args.engine)?;
                allocator::keep_batches_of(&engine);
                Self::Local(engine.into())
            }
        })
    }

    /// Threads for a run's files, as many as score. Call it once a run.
    pub fn workers(&self) -> Workers {
        Workers::new(match self {
            Self::Local(engine) => engine.threads(),
            Self::Remote(_) => std::thread::available_parallelism().map_or(1, usize::from),
        })
    }

    /// Makes the inputs that are stored sets readable.
    pub fn find_sets<'a>(
        &self,
        inputs: impl IntoIterator<Item = &'a Input>,
    ) -> Result<(), Failure> {
        let server = if let Self::Remote(remote) = self { Some(&**remote) } else { None };
        inputs.into_iter().filter_map(Input::stored_set).try_for_each(|set| set.find_on(server))
    }

    /// Says that the queries, or the targets, of its screens are just these sets, so that they
    /// need not be uploaded.
    pub fn name_sets(&mut self, queries: Option<&StoredSet>, targets: Option<&StoredSet>) {
        if let Self::Remote(remote) = self {
            remote.sets = [queries, targets].map(|set| set.map(|set| set.name.clone()));
        }
    }

    /// Every query against every target. `params.stream` says which side `streamed` is.
    pub fn screen(
        &self,
        params: &Params,
        held: &Arc<Set>,
        streamed: &mut dyn Source,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        match self {
            Self::Local(engine) => Ok(engine.screen(
                params,
                held,
                Streamed::Source(streamed),
                sink,
                &Control::default(),
            )?),
            Self::Remote(remote) => remote.screen(params, held.batch(), streamed, sink),
        }
    }

    /// One set against itself.
    pub fn all_pairs(
        &self,
        params: &Params,
        set: &Arc<Set>,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        match self {
            Self::Local(engine) => {
                Ok(engine.screen(params, set, Streamed::Set(set), sink, &Control::default())?)
            }
            Self::Remote(remote) => remote.all_pairs(params, set.batch(), sink),
        }
    }

    /// Query i against target i.
    pub fn align(
        &self,
        params: &Params,
        queries: &mut dyn Source,
        targets: &mut dyn Source,
        sink: &mut dyn Sink,
    ) -> Result<Summary, Failure> {
        match self {
            Self::Local(engine) => {
                Ok(engine.align(params, queries, targets, sink, &Control::default())?)
            }
            Self::Remote(remote) => remote.align(params, queries, targets, sink),
        }
    }
}
