//! Why a command stopped, and the exit status that says so.

use std::{
    fmt::Display,
    io::{self, Write},
};

use clap::{Arg, Args, Command};
use swsieve_proto::Params;

/// The end of a command that did not finish.
#[derive(Debug)]
pub enum Failure {
    /// The command line asks for something that cannot be done. Exit status 2.
    Usage(String),
    /// The input is bad, or the run failed. Exit status 1.
    Run(String),
    /// Nobody reads the results any more, as after `| head`. Quiet, with exit status 0.
    ClosedPipe,
}

impl Failure {
    /// A [`Failure::Usage`] with this message.
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// A [`Failure::Run`] with this message.
    pub fn run(message: impl Display) -> Self {
        Self::Run(message.to_string())
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> u8 {
        let (message, status) = match self {
            Self::Usage(message) => (with_flag_spelling(message), 2),
            Self::Run(message) => (message, 1),
            Self::ClosedPipe => return 0,
        };
        let _ = writeln!(io::stderr(), "error: {message}");
        status
    }
}

/// The libraries' messages name parameters as JSON does, which a shell's user must not copy.
fn with_flag_spelling(message: String) -> String {
    let options = Params::augment_args(Command::default());
    let flags: Vec<&str> = options.get_arguments().filter_map(Arg::get_long).collect();
    let spelling = message.split([' ', ',']).filter(|word| word.contains('_')).find_map(|word| {
        let flag = word.replace('_', "-");
        flags.contains(&&*flag).then(|| format!("\n  tip: on the command line, {word} is --{flag}"))
    });
    message + &spelling.unwrap_or_default()
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            // How a writer refuses a format that cannot show the run's hits.
            io::ErrorKind::InvalidInput => Self::usage(error),
            _ => Self::run(error),
        }
    }
}

impl From<swsieve_formats::Error> for Failure {
    fn from(error: swsieve_formats::Error) -> Self {
        Self::run(error)
    }
}

impl From<swsieve_engine::Error> for Failure {
    fn from(error: swsieve_engine::Error) -> Self {
        match error {
            swsieve_engine::Error::Params(_) => Self::usage(error),
            swsieve_engine::Error::Write(cause) => cause.into(),
            _ => Self::run(error),
        }
    }
}
