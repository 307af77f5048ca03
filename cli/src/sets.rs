//! `swsieve sets`: the stored sets of a server.

use std::{
    io::{self, Write},
    path::PathBuf,
};

use swsieve_client::{Input, SetInfo};

use crate::{failure::Failure, remote};

const EXAMPLES: &str = "\
Examples:
  swsieve sets put proteins uniprot.fa.gz --server http://gpu1:8080
  swsieve screen -q queries.fa set:proteins --top 10 --server http://gpu1:8080";

/// The arguments of `swsieve sets`.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    action: Action,

    /// The server whose sets they are (required)
    #[arg(long, value_name = "URL", global = true)]
    server: Option<String>,

    /// The server's key
    #[arg(
        long,
        value_name = "KEY",
        env = "SWSIEVE_API_KEY",
        hide_env_values = true,
        global = true
    )]
    api_key: Option<String>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Print a table of the sets
    List,
    /// Store a file as a set, in place of any of that name
    Put {
        /// What `set:NAME` will call it
        name: String,
        /// Sequences in any form and compression, or - for standard input
        file: PathBuf,
    },
    /// Delete a set
    Delete {
        /// The set's name
        name: String,
    },
}

/// Asks the server, and prints the sets that it answers with.
pub fn run(args: Args) -> Result<(), Failure> {
    let url =
        args.server.ok_or_else(|| Failure::usage("sets live on a server: give --server URL"))?;
    let client = remote::connect(&url, args.api_key.as_deref())?;
    let sets = match args.action {
        Action::List => client.list_sets()?,
        Action::Put { name, file } if file.as_os_str() == "-" => {
            vec![client.put_set(&name, Input::reader("standard input", io::stdin()))?]
        }
        Action::Put { name, file } => vec![client.put_set(&name, Input::file(file))?],
        Action::Delete { name } => return Ok(client.delete_set(&name)?),
    };
    let mut out = io::stdout().lock();
    writeln!(out, "name\tsequences\tresidues\talphabet\tread_only")?;
    for SetInfo { name, sequences, residues, alphabet, read_only, .. } in sets {
        writeln!(out, "{name}\t{sequences}\t{residues}\t{alphabet}\t{read_only}")?;
    }
    Ok(())
}
