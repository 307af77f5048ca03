//! Where the hits go, and in what form.

use std::path::PathBuf;

use clap::{ColorChoice, ValueHint};
use swsieve_formats::{Batch, Encoder, Writer, WriterOptions, check_format};
use swsieve_proto::{Format, Params};

use crate::{
    failure::Failure,
    output::{Output, Outputs, extension},
};

/// The options for the hits' output.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct HitArgs {
    /// How hits are written (default: as the extension of --output says, else tsv)
    #[arg(long)]
    format: Option<Format>,

    /// Write the hits to this file, compressed by its extension
    #[arg(short, long, value_name = "FILE", default_value = "-", value_hint = ValueHint::FilePath)]
    output: PathBuf,

    /// When to colour the pretty format
    #[arg(long, value_name = "WHEN", default_value_t)]
    color: ColorChoice,
}

impl HitArgs {
    /// The format that was asked for, by name or by the output's extension.
    pub fn format(&self) -> Format {
        self.format.or_else(|| extension(&self.output)?.parse().ok()).unwrap_or_default()
    }

    /// Refuses a format that cannot show this run, or a name that promises one that we lack.
    pub fn check(&self, params: &Params) -> Result<(), Failure> {
        let nearest = match extension(&self.output).filter(|_| self.format.is_none()).as_deref() {
            Some("bam" | "cram") => Format::Sam,
            Some("json") => Format::Jsonl,
            Some("csv" | "xlsx") => Format::Tsv,
            _ => return check_format(self.format(), params).map_err(Failure::Usage),
        };
        Err(Failure::usage(format!(
            "{}: that format is not written here; the nearest is .{nearest}. \
             To keep the name, give --format",
            self.output.display()
        )))
    }

    /// Opens the output. `references` are the targets, if they are held.
    pub fn open(
        &self,
        outputs: &mut Outputs,
        references: Option<&Batch>,
    ) -> Result<Writer<Encoder<Output>>, Failure> {
        let output = outputs.create(&self.output, "the hits")?;
        let colour = match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => output.is_terminal() && terminal_wants_colour(),
        };
        let encoder = outputs.encoder(output, &self.output)?;
        Ok(Writer::new(self.format(), encoder, WriterOptions { colour, references }))
    }
}

fn terminal_wants_colour() -> bool {
    let setting = |name| std::env::var_os(name).unwrap_or_default();
    setting("NO_COLOR").is_empty() && setting("TERM") != "dumb"
}
