//! What `screen` and `align` both do before and after the aligning.

use std::{
    io,
    path::{Path, PathBuf},
};

use swsieve_engine::{lacks_db_size, read_options};
use swsieve_formats::{Columns, Encoder, Keep, ReadOptions, Writer};
use swsieve_proto::{Format, Params, Side, Summary};

use crate::{
    failure::Failure,
    hits::HitArgs,
    input::{self, Input},
    output::{Output, Outputs},
    report::Report,
    runner::{Runner, RunnerArgs},
};

/// The options that the two commands share.
#[derive(clap::Args)]
pub struct RunArgs {
    #[command(flatten)]
    pub params: Params,

    #[command(flatten)]
    runner: RunnerArgs,

    #[command(flatten)]
    hits: HitArgs,

    /// Show no progress and no summary; warnings and errors still show
    #[arg(long, help_heading = "Output")]
    quiet: bool,
}

impl RunArgs {
    /// How the run's inputs are read.
    pub fn read_options(&self) -> ReadOptions {
        let mut params = self.params.clone();
        // A matrix tells the alphabet. If it cannot be read, `Run::start` says so.
        let is_file = |matrix: &String| Path::new(matrix).is_file();
        if params.matrix.as_ref().is_some_and(is_file) {
            read_matrix(&mut params).ok();
        }
        read_options(&params)
    }
}

/// A run that is ready for its records.
pub struct Run {
    /// The parameters, with a matrix file read in.
    pub params: Params,
    pub runner: Runner,
    pub hits: HitArgs,
    pub outputs: Outputs,
    pub report: Report,
    read_options: ReadOptions,
}

impl Run {
    /// Checks what can be checked without reading `inputs`, and finds the devices.
    pub fn start<'a>(
        args: RunArgs,
        read_options: ReadOptions,
        inputs: impl Iterator<Item = &'a Input>,
    ) -> Result<Self, Failure> {
        let RunArgs { mut params, runner, hits, quiet } = args;
        hits.check(&params)?;
        let inputs: Vec<&Input> = inputs.collect();
        let mut paths = input::paths(inputs.iter().copied())?;
        let matrix_file = read_matrix(&mut params)?;
        paths.extend(matrix_file.as_deref());
        let report = Report::new(quiet);
        let runner = Runner::new(runner)?;
        let workers = runner.workers();
        let outputs = Outputs::new(paths, &report.progress).with_workers(&workers);
        input::share(inputs.iter().copied(), &workers);
        runner.find_sets(inputs)?;
        Ok(Self { params, runner, hits, outputs, report, read_options })
    }

    /// What the output needs of the queries.
    pub fn keep_of_queries(&self) -> Keep {
        let descriptions = Columns::describe(&self.params, Side::Queries);
        Keep { qualities: self.hits.format() == Format::Sam, descriptions, ..Keep::default() }
    }

    /// What the output needs of the targets.
    pub fn keep_of_targets(&self) -> Keep {
        Keep { descriptions: Columns::describe(&self.params, Side::Targets), ..Keep::default() }
    }

    /// Whether E-values are due, and the user has not said how large the targets are.
    pub fn lacks_db_size(&self) -> bool {
        lacks_db_size(&self.params, Some(self.hits.format()))
    }

    /// Ends the hits, gives the files their names, and sums up.
    pub fn finish(self, hits: Writer<Encoder<Output>>, summary: &Summary) -> Result<(), Failure> {
        if let Some(warning) = hits.warning() {
            tracing::warn!("{warning}");
        }
        hits.finish()?.finish()?;
        self.outputs.commit()?;
        self.report.tell(&self.read_options.tables());
        self.report.finish(summary);
        Ok(())
    }
}

/// Puts a matrix file's text in the place of its name, and gives the name.
fn read_matrix(params: &mut Params) -> Result<Option<PathBuf>, Failure> {
    let Some(matrix) = &mut params.matrix else { return Ok(None) };
    if swsieve_engine::is_built_in_matrix(matrix) {
        return Ok(None);
    }
    let path = PathBuf::from(&matrix);
    let text = match swsieve_formats::read_text(&path) {
        Ok(text) => text,
        // The engine's message for an unknown name lists the known ones.
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        Err(error) => {
            return Err(Failure::usage(format!("{matrix}: cannot read a matrix: {error}")));
        }
    };
    swsieve_engine::check_matrix(&text)
        .map_err(|cause| Failure::usage(format!("{matrix}: {cause}")))?;
    *matrix = text;
    Ok(Some(path))
}
