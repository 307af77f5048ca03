//! `swsieve serve`: the HTTP service.

use std::io;

use clap::{Arg, builder::BoolishValueParser};
use swsieve_engine::{Engine, Options, Sharing};
use swsieve_server::{Config, Server, StartError, termination};
use tracing::level_filters::LevelFilter;

use crate::{allocator, failure::Failure, signals};

/// The options of `serve`.
#[derive(clap::Args)]
#[command(mut_args = also_from_environment)]
pub struct Args {
    /// How the log is written to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: LogFormat,

    /// How much is logged: off, error, warn, info, debug or trace
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,

    /// Score each request by itself, even when others that wait could share its batch
    #[arg(long, value_parser = BoolishValueParser::new())]
    no_batching: bool,

    #[command(flatten)]
    config: Config,

    #[command(flatten)]
    engine: Options,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum LogFormat {
    /// For people
    Text,
    /// One object a line
    Json,
}

/// Lets `SWSIEVE_DATA_DIR` stand for `--data-dir`, and so on.
fn also_from_environment(option: Arg) -> Arg {
    let Some(long) = option.get_long() else { return option };
    let variable = format!("SWSIEVE_{}", long.to_uppercase().replace('-', "_"));
    option.env(&*variable.leak()).hide_env_values(true)
}

/// Serves until SIGTERM or Ctrl-C.
pub fn run(mut args: Args) -> Result<(), Failure> {
    signals::stop_quietly();
    allocator::keep_memory_level();
    let log = tracing_subscriber::fmt()
        .with_max_level(args.log_level)
        .with_target(false)
        .with_writer(io::stderr)
        // To report a closed standard error there would panic.
        .log_internal_errors(false);
    match args.log_format {
        LogFormat::Text => log.init(),
        LogFormat::Json => log.json().flatten_event(true).with_span_list(false).init(),
    }
    std::panic::set_hook(Box::new(|panic| tracing::error!("{panic}")));

    args.engine.sharing = if args.no_batching { Sharing::Unbatched } else { Sharing::Batched };
    let engine = Engine::new(args.engine)?;
    allocator::keep_batches_of(&engine);
    for device in engine.devices().iter().filter(|device| device.retired.is_none()) {
        tracing::info!("scoring on {}: {}", device.name, device.description);
    }
    let server = Server::bind(args.config, engine).map_err(|error| match error {
        StartError::Usage(message) => Failure::Usage(message),
        StartError::Failed(message) => Failure::Run(message),
    })?;
    server
        .run(|| termination().inspect(|_| signals::leave_stopping_to_server()))
        .map_err(Failure::run)
}
