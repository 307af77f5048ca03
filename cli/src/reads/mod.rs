//! What `trim` and `demux` share: batches of whole reads, which are screened and cut side by side,
//! and written in order.

mod form;
mod pipeline;
mod search;
mod subread;

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use swsieve_formats::{Batch, Encoder, InputForm, Keep, ReadOptions, Source, Workers, bam};
use swsieve_proto::Side;

pub use self::{
    form::Form,
    search::{Found, Search},
    subread::Subread,
};
use crate::{
    failure::Failure,
    input::{self, Input},
    output::{self, Output, Outputs},
    paired::Paired,
    report::Report,
    runner::{Runner, RunnerArgs},
};

/// A batch's text and qualities then stay in the cache, and a screen's start costs little.
const BATCH_LETTERS: usize = 1 << 18;
/// More batches than this at once would only take memory: one thread reads them all.
const MOST_AT_ONCE: usize = 12;

/// A JSON object whose keys keep their order: MultiQC looks for a report's tag near its start.
pub type Fields = Vec<(&'static str, serde_json::Value)>;

/// The reads of a run: one file, or two of mates.
pub struct Reads {
    inputs: Vec<Input>,
    /// Records 2i and 2i + 1 of each batch are then mates.
    pub is_paired: bool,
}

/// A run that is ready for its outputs.
pub struct Job {
    pub runner: Runner,
    pub outputs: Outputs,
    pub report: Report,
    workers: Workers,
}

impl Reads {
    pub fn find(paths: &[PathBuf], is_paired: bool) -> Result<Self, Failure> {
        Ok(Self {
            inputs: Input::find_all(paths, Side::Targets, &ReadOptions::default())?,
            is_paired,
        })
    }

    /// That of the first input, without its folder.
    pub fn name(&self) -> String {
        self.inputs[0].name().rsplit('/').take(1).collect()
    }

    /// How many consecutive records are one fragment's.
    pub fn mates(&self) -> usize {
        if self.is_paired { 2 } else { 1 }
    }

    /// Finds the devices. No output may replace the reads, or the `other` inputs.
    pub fn start(&self, other: &[&Input], runner: RunnerArgs, quiet: bool) -> Result<Job, Failure> {
        let inputs = || self.inputs.iter().chain(other.iter().copied());
        let paths = input::paths(inputs())?;
        let (report, runner) = (Report::new(quiet), Runner::new(runner)?);
        runner.find_sets(inputs())?;
        let workers = runner.workers();
        input::share(inputs(), &workers);
        let outputs = Outputs::new(paths, &report.progress).with_workers(&workers);
        Ok(Job { runner, outputs, report, workers })
    }

    /// Has `work` make something of each batch, on many threads, and gives that to `take` in order,
    /// with the `files`. Those get the header of their form first, and are ended afterwards.
    pub fn process<T: Send>(
        &self,
        job: &Job,
        form: Form,
        mut files: Vec<Encoder<Output>>,
        work: impl Fn(&Batch) -> Result<T, Failure> + Sync,
        mut take: impl FnMut(T, &mut [Encoder<Output>]) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let (mut source, header) = self.open(job, form)?;
        files.iter_mut().try_for_each(|file| file.write_all(&header))?;
        pipeline::map_in_order(
            job.workers.threads().min(MOST_AT_ONCE),
            || Ok(source.whole_records(BATCH_LETTERS)?),
            |batch| {
                form.check(&batch)?;
                work(&batch)
                    .map_err(|failure| search::odd_letter(&batch, self.mates()).unwrap_or(failure))
            },
            |made| Ok(take(made, &mut files)?),
        )?;
        source.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(files.into_iter().try_for_each(|file| file.finish().map(drop))?)
    }

    /// The records, and what precedes them in an output.
    fn open(&self, job: &Job, form: Form) -> Result<(Box<dyn Source + '_>, Vec<u8>), Failure> {
        let keep = Keep { text: true, qualities: true, ..Keep::default() };
        let (progress, first) = (&job.report.progress, &self.inputs[0]);
        progress.start("reading", input::total_size(&self.inputs));
        let Form::Bam { is_cut } = form else {
            return Ok(match self.is_paired {
                true => (Box::new(Paired::open(&self.inputs, keep, progress)?), Vec::new()),
                false => (Box::new(first.open(keep, progress)?), Vec::new()),
            });
        };
        let mut reader = first.open(keep, progress)?.with_stored_text();
        if self.inputs.len() > 1 || reader.form()? != InputForm::Bam {
            return Err(Failure::usage(
                "BAM is written only from one BAM file; end the output's name in .fq or .fq.gz",
            ));
        }
        let header =
            if is_cut { bam::header_for_cut(reader.header()) } else { reader.header().into() };
        Ok(match self.is_paired {
            true => (Box::new(Paired::interleaved(reader, first.name())), header),
            false => (Box::new(reader), header),
        })
    }
}

impl Job {
    /// Opens one of the run's `count` files of reads.
    pub fn create(
        &mut self,
        path: &Path,
        contents: &str,
        count: usize,
    ) -> Result<Encoder<Output>, Failure> {
        self.outputs.records(path, contents, output::compression(path), count)
    }

    /// Writes the JSON, gives the files their names, and shows the summary: on standard output,
    /// unless that is among the `written`.
    pub fn finish<'a>(
        self,
        json: Option<(Output, Fields)>,
        summary: Option<String>,
        mut written: impl Iterator<Item = &'a PathBuf>,
    ) -> Result<(), Failure> {
        if let Some((mut file, fields)) = json {
            let field =
                |(key, value): &(_, _)| format!("\n\"{key}\": {value:#}").replace('\n', "\n  ");
            let fields: Vec<_> = fields.iter().map(field).collect();
            file.write_all(format!("{{{}\n}}\n", fields.join(",")).as_bytes())?;
        }
        self.outputs.commit()?;
        self.report.progress.clear();
        let Some(summary) = summary else { return Ok(()) };
        if written.any(|path| {
            ["-", "/dev/stdout", "/dev/fd/1"].iter().any(|name| path == Path::new(name))
        }) {
            self.report.tell(&[summary]);
            return Ok(());
        }
        Ok(writeln!(io::stdout(), "{summary}")?)
    }
}
