//! A run, on a thread of its own.

use std::{io, sync::Arc, thread};

use swsieve_engine::{Control, Engine, Streamed, default_db_size, lacks_db_size, read_options};
use swsieve_formats::{Batch, Columns, Keep, ReadOptions, Row, Sink, Workers};

use crate::{
    Alphabet, Error, Hits, Input, Params, Result, SequenceSet, Side, Summary,
    hits::{self, Sender},
    input::Reading,
};

/// How many letters are held at a time while they are counted.
const COUNTING_BATCH: usize = 1 << 18;

pub(crate) struct Run {
    engine: Arc<Engine>,
    params: Params,
    options: ReadOptions,
    control: Control,
    sink: Sender,
    workers: Workers,
}

impl Run {
    pub fn start(
        engine: Arc<Engine>,
        params: Params,
        work: impl FnOnce(&mut Self) -> Result<Summary> + Send + 'static,
    ) -> Result<Hits> {
        let control = Control::default();
        let (sink, hits) = hits::channel(control.clone());
        let (options, workers) = (read_options(&params), Workers::new(engine.threads()));
        let mut run = Self { engine, params, options, control, sink, workers };
        let thread = thread::Builder::new().name("swsieve-run".into()).spawn(move || {
            let mut outcome = work(&mut run);
            if let Ok(summary) = &mut outcome {
                summary.tables = run.options.tables();
            }
            run.sink.end(outcome);
        });
        thread.map(|_| hits).map_err(|cause| Error::Io { name: "a new thread".into(), cause })
    }

    pub fn screen(&mut self, queries: Input, targets: Input) -> Result<Summary> {
        self.check_marks(&queries)?;
        let (side, held, mut streamed) = match self.params.stream.unwrap_or_default() {
            Side::Queries => (Side::Queries, targets.hold(&self.reading(Side::Targets))?, queries),
            _ => (Side::Targets, queries.hold(&self.reading(Side::Queries))?, targets),
        };
        if let Some(set) = streamed.as_set() {
            let mut summary = self.screen_held(&held, Streamed::Set(&set.records))?;
            summary.warnings.extend(set.warnings.iter().cloned());
            return Ok(summary);
        }
        if side == Side::Targets && self.must_count(&streamed) {
            self.rehearse(&held)?;
            self.count(&mut streamed)?;
        }
        let reading = self.reading(side);
        self.screen_held(&held, Streamed::Source(&mut streamed.open(&reading)?))
    }

    pub fn all_pairs(&mut self, sequences: Input) -> Result<Summary> {
        self.params.all_pairs = true;
        self.check_marks(&sequences)?;
        let mut reading = self.reading(Side::Queries);
        reading.keep.descriptions |= Columns::describe(&self.params, Side::Targets);
        let set = sequences.hold(&reading)?;
        self.screen_held(&set, Streamed::Set(&set.records))
    }

    pub fn align(&mut self, mut queries: Input, mut targets: Input) -> Result<Summary> {
        self.check_marks(&queries)?;
        if self.must_count(&targets) {
            self.count(&mut targets)?;
        }
        let readings = [Side::Queries, Side::Targets].map(|side| self.reading(side));
        let (mut queries, mut targets) = (queries.open(&readings[0])?, targets.open(&readings[1])?);
        let Self { engine, params, sink, control, .. } = self;
        engine.align(params, &mut queries, &mut targets, sink, control).map_err(Error::of)
    }

    fn screen_held(&mut self, held: &SequenceSet, streamed: Streamed<'_>) -> Result<Summary> {
        let Self { engine, params, sink, control, .. } = self;
        let mut summary =
            engine.screen(params, &held.records, streamed, sink, control).map_err(Error::of)?;
        summary.warnings.splice(..0, held.warnings.iter().cloned());
        Ok(summary)
    }

    fn reading(&self, side: Side) -> Reading {
        Reading {
            role: side.as_str(),
            options: self.options.of(side),
            keep: Keep { descriptions: Columns::describe(&self.params, side), ..Keep::default() },
            control: self.control.clone(),
            workers: self.workers.clone(),
        }
    }

    /// A set was read before its side was known, so it has kept an order sheet's marks as letters.
    fn check_marks(&self, queries: &Input) -> Result<()> {
        let set = queries.as_set().filter(|_| self.options.of(Side::Queries).may_have_marks());
        match set.map(|set| &set.records) {
            Some(set) if set.alphabet() == Alphabet::Dna => {
                set.batch().refuse_marks().map_err(Error::of)
            }
            _ => Ok(()),
        }
    }

    /// Of targets that cannot be counted, the engine says that they need `db_size`.
    fn must_count(&self, targets: &Input) -> bool {
        lacks_db_size(&self.params, None) && targets.can_be_read_twice()
    }

    /// Screens no targets, so that bad parameters are refused before a long count and not after it.
    fn rehearse(&self, queries: &SequenceSet) -> Result<()> {
        struct NoHits;
        impl Sink for NoHits {
            fn hit(&mut self, _row: Row<'_>) -> io::Result<()> {
                Ok(())
            }
        }
        let (mut params, mut nothing) = (self.params.clone(), Batch::default());
        params.db_size = Some(1);
        let nothing = Streamed::Source(&mut nothing);
        let run =
            self.engine.screen(&params, &queries.records, nothing, &mut NoHits, &self.control);
        run.map(drop).map_err(Error::of)
    }

    fn count(&mut self, targets: &mut Input) -> Result<()> {
        let reading = Reading { keep: Keep::default(), ..self.reading(Side::Targets) };
        let (mut records, mut letters) = (targets.open(&reading)?, 0);
        while let Some(batch) = records.next_batch(COUNTING_BATCH).map_err(Error::of)? {
            letters += batch.letters().len() as u64;
        }
        default_db_size(&mut self.params, letters);
        Ok(())
    }
}
