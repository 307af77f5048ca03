//! The `swsieve` command: one module a subcommand, and the inputs and outputs that they share.
//!
//! It is a library only so that the Python wheel can hold the command. Programs use `swsieve-lib`.

mod align;
mod allocator;
mod bench;
mod binning;
mod demux;
mod doctor;
mod failure;
mod generate;
mod hits;
mod inline;
mod input;
mod output;
mod paired;
mod pcr;
mod pipes;
mod progress;
mod reads;
mod remote;
mod report;
mod run;
mod runner;
mod screen;
mod serve;
mod sets;
mod signals;
mod trim;

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

/// Exact Smith-Waterman screening of DNA and protein sequences
#[derive(Parser)]
#[command(name = "swsieve", version, max_term_width = 100)]
enum Command {
    /// Find the queries in the targets
    Screen(screen::Args),
    /// Align query i to target i: one row a pair, whatever its score
    Align(align::Args),
    /// Cut adapters and poor ends off reads, with the options of cutadapt
    Trim(Box<trim::Args>),
    /// Assign reads to samples by their barcodes
    Demux(demux::Args),
    /// Predict the products of primer pairs
    Pcr(pcr::Args),
    /// Run the HTTP service
    Serve(Box<serve::Args>),
    /// List, store and delete the sets of a server
    Sets(sets::Args),
    /// List the devices and kernels, and test each
    Doctor,
    /// Time each kernel on each device
    Bench(bench::Args),
    /// Print shell completions or a manual page
    #[command(subcommand, hide = true)]
    Generate(generate::Args),
}

/// Takes over the process, with its signals and its allocator, and gives the exit status.
pub fn run(arguments: Vec<OsString>) -> u8 {
    signals::handle();
    allocator::keep_freed_buffers();
    let outcome = match Command::parse_from(arguments) {
        Command::Screen(args) => screen::run(args),
        Command::Align(args) => align::run(args),
        Command::Trim(args) => trim::run(*args),
        Command::Demux(args) => demux::run(args),
        Command::Pcr(args) => pcr::run(args),
        Command::Serve(args) => serve::run(*args),
        Command::Sets(args) => sets::run(args),
        Command::Doctor => doctor::run(),
        Command::Bench(args) => bench::run(args),
        Command::Generate(args) => generate::run(args, Command::command()),
    };
    outcome.map_or_else(failure::Failure::report, |()| 0)
}
