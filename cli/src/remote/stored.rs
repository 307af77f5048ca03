//! The input `set:NAME`. It reads like a file, by download, so every command and format takes it.
//! A screen names it to the server instead, and downloads it only for the output's sake.

use std::{
    io::{self, Read},
    sync::OnceLock,
};

use swsieve_client::{SetInfo, blocking::Client};

use super::Remote;
use crate::failure::Failure;

const PREFIX: &str = "set:";

/// A set on the run's server.
pub struct StoredSet {
    pub name: String,
    found: OnceLock<(Client, SetInfo)>,
}

impl StoredSet {
    /// The set that an argument names, if it does.
    pub fn named(argument: &str) -> Option<Self> {
        Some(Self { name: argument.strip_prefix(PREFIX)?.to_owned(), found: OnceLock::new() })
    }

    /// What messages call it.
    pub fn argument(&self) -> String {
        format!("{PREFIX}{}", self.name)
    }

    /// Asks the server for it, which must precede all else.
    pub fn find_on(&self, server: Option<&Remote>) -> Result<(), Failure> {
        let client = &server.ok_or_else(|| Failure::usage(self.lacks_server()))?.client;
        let info = client.get_set(&self.name)?;
        self.found.get_or_init(|| (client.clone(), info));
        Ok(())
    }

    /// The letters of all its records.
    pub fn letters(&self) -> Option<u64> {
        self.found.get().map(|(_, info)| info.residues)
    }

    /// Its records, as FASTA or FASTQ.
    pub fn download(&self) -> io::Result<impl Read + Send + use<>> {
        let (client, _) = self.found.get().ok_or_else(|| io::Error::other(self.lacks_server()))?;
        client.download_set(&self.name).map_err(io::Error::other)
    }

    fn lacks_server(&self) -> String {
        format!("{} is no file; to use a stored set, give --server URL", self.argument())
    }
}
