use std::{sync::Arc, time::Instant};

use swsieve_formats::{Sink, Source};
use swsieve_proto::{Params, Summary};

use crate::{
    Control, Counters, DeviceInfo, Error, Options, Set, Streamed, align,
    device::fleet::{Fleet, Usage},
    schedule::batcher::Batcher,
    screen::{self, Search, Searches, Sizes},
};

/// The devices and threads that all runs of a process share.
///
/// ```
/// use swsieve_engine::{Control, Engine, Options, Set, Streamed};
/// use swsieve_formats::{Batch, Writer, WriterOptions};
/// use swsieve_proto::{Format, Params};
///
/// let (mut queries, mut targets) = (Batch::new("queries"), Batch::new("targets"));
/// queries.push_text("adapter", "AGATCGGAAGAGC")?;
/// targets.push_text("read", "TTTTAGATCGGAAGAGCTTTT")?;
/// let mut params = Params::default();
/// params.min_score = Some(20);
///
/// let engine = Engine::new(Options::default())?;
/// let mut bed = Writer::new(Format::Bed, Vec::new(), WriterOptions::default());
/// let targets = Streamed::Source(&mut targets);
/// engine.screen(&params, &Set::new(queries), targets, &mut bed, &Control::default())?;
/// assert_eq!(bed.finish()?, b"read\t4\t17\tadapter\t26\t+\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Engine {
    pub(crate) fleet: Arc<Fleet>,
    pub(crate) batcher: Batcher<Search>,
    pub(crate) searches: Searches,
}

impl Engine {
    /// Starts the threads. Under `auto`, an engine that is no server's opens the GPUs only once it
    /// has had enough work to gain from them; any other opens them now.
    pub fn new(options: Options) -> Result<Self, Error> {
        Self::with(Fleet::new(&options)?, &options)
    }

    pub(crate) fn with(fleet: Fleet, options: &Options) -> Result<Self, Error> {
        let fleet = Arc::new(fleet);
        let batcher = Batcher::new(fleet.clone(), options.thread_count(), options.sharing)?;
        let searches = Searches::new(Sizes::new(fleet.scale(), batcher.is_shared()));
        Ok(Self { fleet, batcher, searches })
    }

    /// The devices that it scores on, and those that it has retired.
    pub fn devices(&self) -> Vec<DeviceInfo> {
        self.fleet.devices()
    }

    /// Calls `then` as soon as a GPU is open, on any thread.
    pub fn when_gpu_opens(&self, then: impl FnOnce() + Send + 'static) {
        self.fleet.when_gpu_opens(then);
    }

    /// How many threads score.
    pub fn threads(&self) -> usize {
        self.batcher.threads()
    }

    /// What it has done so far.
    pub fn counters(&self) -> Counters {
        self.batcher.counters()
    }

    /// Scores every query against every target, and gives `sink` the hits in their final order.
    /// `params.stream` says which side `streamed` is.
    pub fn screen(
        &self,
        params: &Params,
        held: &Arc<Set>,
        streamed: Streamed<'_>,
        sink: &mut dyn Sink,
        control: &Control,
    ) -> Result<Summary, Error> {
        let job = screen::Job { batcher: &self.batcher, searches: &self.searches, control };
        self.run(|usage| job.run(params, held, streamed, sink, usage))
    }

    /// Aligns query i to target i, and gives `sink` one row a pair.
    pub fn align(
        &self,
        params: &Params,
        queries: &mut dyn Source,
        targets: &mut dyn Source,
        sink: &mut dyn Sink,
        control: &Control,
    ) -> Result<Summary, Error> {
        self.run(|usage| {
            align::run(&self.batcher, params, [queries, targets], sink, control, usage)
        })
    }

    /// Calls `run` soon, on a thread that also scores the screens and alignments that it starts.
    /// That is far cheaper for runs of a few records in memory. They fail with [`Error::Outran`] if
    /// they take more than about a millisecond's work, and must then be done on another thread.
    /// `run` must not block.
    pub fn spawn_small(&self, run: impl FnOnce() + Send + 'static) {
        self.batcher.spawn_small(run);
    }

    fn run(
        &self,
        run: impl FnOnce(&Usage) -> Result<Summary, Error> + Send,
    ) -> Result<Summary, Error> {
        let (start, usage) = (Instant::now(), Usage::default());
        let mut summary = self.batcher.host(|| run(&usage))?;
        (summary.device, summary.kernel) = usage.names(&self.fleet);
        summary.cells_filled = usage.filled();
        summary.warnings.extend(self.fleet.faults());
        summary.seconds = start.elapsed().as_secs_f64();
        Ok(summary)
    }
}

impl Drop for Engine {
    /// A process must not exit while the driver starts.
    fn drop(&mut self) {
        self.fleet.finish_opening();
    }
}
