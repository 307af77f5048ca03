//! How a server is set up.

use std::{fmt, path::PathBuf};

use crate::{Limits, sets::SetName};

/// The server's options.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Config {
    /// The address to serve on; port 0 takes a free port
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub listen: String,

    /// Serve a file as a read-only set; may be repeated, or joined by commas
    #[arg(long = "set", value_name = "NAME=FILE", value_delimiter = ',', value_parser = named_file)]
    pub(crate) sets: Vec<(SetName, PathBuf)>,

    /// Keep uploaded sets and the results of jobs in this directory, so that they outlive the server
    #[arg(long, value_name = "DIR")]
    pub data_dir: Option<PathBuf>,

    /// Start replies during uploads, which some proxies cannot bear
    #[arg(long, value_parser = clap::builder::BoolishValueParser::new())]
    pub duplex: bool,

    /// Require this key, as `Authorization: Bearer KEY`
    #[arg(long, value_name = "KEY", help_heading = ACCESS)]
    pub(crate) api_key: Option<Secret>,

    /// Require the key that this file holds, or one of its lines of NAME KEY [read-only]
    #[arg(long, value_name = "FILE", conflicts_with = "api_key", help_heading = ACCESS)]
    pub api_key_file: Option<PathBuf>,

    /// Serve without a key on an address that other machines can reach
    #[arg(long, value_parser = clap::builder::BoolishValueParser::new(), help_heading = ACCESS)]
    pub no_auth: bool,

    /// A host name by which browsers may reach a server that has no key; may be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',', help_heading = ACCESS)]
    pub allow_host: Vec<String>,

    /// After SIGTERM, keep taking work for this long, while /readyz already fails
    #[arg(long, value_name = "SECONDS", default_value_t = 0)]
    pub drain_delay: u32,

    /// Then give running requests this long to finish
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    pub drain_timeout: u32,

    /// The bounds on what requests may cost.
    #[command(flatten)]
    pub limits: Limits,
}

const ACCESS: &str = "Access";

/// Text that is never printed.
#[derive(Clone)]
pub(crate) struct Secret(pub String);

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(secret)")
    }
}

fn named_file(text: &str) -> Result<(SetName, PathBuf), String> {
    let (name, file) = text.split_once('=').ok_or("expected NAME=FILE")?;
    Ok((name.parse()?, file.into()))
}
