//! `swsieve trim`: cuts adapters and poor ends off reads, with the options of cutadapt.

mod adapter;
mod args;
mod cutter;
mod given;
mod lacking;
mod quality;
mod report;
mod trimmer;

use std::{io::Write, path::PathBuf};

use swsieve_formats::ReadOptions;
use swsieve_proto::Side;

pub use self::args::Args;
use self::{report::Tally, trimmer::Trimmer};
use crate::{
    failure::Failure,
    input::Input,
    reads::{Form, Reads},
};

/// Trims the reads and writes them.
pub fn run(args: Args) -> Result<(), Failure> {
    let Args { given, lacking, cuts, filters, files, cores, quiet, runner } = args;
    lacking.refuse()?;
    let is_paired =
        files.is_paired(given.has_second() || cuts.has_second() || filters.has_second())?;
    let paths: Vec<PathBuf> = files.outputs()?;
    let form = Form::of(paths.iter(), true)?;
    let (adapters, adapter_files) = given.read(cuts.tolerance()?)?;
    let trimmer = Trimmer::new(adapters, cuts, filters, is_paired, form, paths.len())?;

    let reads = Reads::find(&files.inputs, is_paired)?;
    let adapter_files = Input::find_all(&adapter_files, Side::Queries, &ReadOptions::default())?;
    let runner = runner.with_threads(cores);
    let mut job = reads.start(&adapter_files.iter().collect::<Vec<_>>(), runner, quiet)?;
    let contents = ["the trimmed reads", "the trimmed second reads"];
    let outputs =
        paths.iter().zip(contents).map(|(path, what)| job.create(path, what, paths.len()));
    let outputs = outputs.collect::<Result<_, _>>()?;
    let json =
        files.json.as_ref().map(|path| job.outputs.create(path, "the report")).transpose()?;
    job.outputs.guard();

    let mut tally = Tally::new(&trimmer);
    let trim = |batch: &_| trimmer.trim(&job.runner, batch);
    reads.process(&job, form, outputs, trim, |trimmed, outputs| {
        tally.add(&trimmed);
        outputs.iter_mut().zip(&trimmed.texts).try_for_each(|(file, text)| file.write_all(text))
    })?;
    let json = json.map(|file| (file, tally.json(&files.inputs)));
    job.finish(json, (!quiet).then(|| tally.summary()), paths.iter().chain(&files.json))
}
