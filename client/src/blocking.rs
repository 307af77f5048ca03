//! The client without `async`. Do not make, call or drop it within a tokio task.
//!
//! ```no_run
//! use swsieve_client::{Input, Params, blocking::Client};
//!
//! let client = Client::new("http://localhost:8080")?;
//! let mut params = Params::default();
//! params.top = Some(5);
//! for hit in client.screen(Input::file("proteins.fa"), Input::set("uniprot"), &params)? {
//!     println!("{}", hit?.target);
//! }
//! # Ok::<(), swsieve_client::Error>(())
//! ```

use std::{
    io::{self, Read},
    sync::Arc,
};

use bytes::{Buf, Bytes};
use tokio::runtime::{Builder, Runtime};

use crate::{Error, Hit, Info, Input, JobInfo, Params, Result, SetInfo, Summary};

/// A connection to a swsieve server. Clones share their connections.
#[derive(Clone, Debug)]
pub struct Client {
    client: crate::Client,
    runtime: Arc<Runtime>,
}

impl Client {
    /// A client of the server at this `http://` or `https://` URL. It connects when first used.
    pub fn new(url: &str) -> Result<Self> {
        let client = crate::Client::new(url)?;
        // A thread of its own keeps the upload going while the caller works on a hit.
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.map_err(|error| Error::transport("cannot start tokio", &error))?;
        Ok(Self { client, runtime: Arc::new(runtime) })
    }

    /// Sends this key with every request.
    pub fn with_api_key(self, key: &str) -> Result<Self> {
        Ok(Self { client: self.client.with_api_key(key)?, ..self })
    }

    /// Sends a request that finds the server busy again up to this many times (default: 5).
    pub fn with_retries(self, retries: u32) -> Self {
        Self { client: self.client.with_retries(retries), ..self }
    }

    /// Aligns every query to every target, and gives the hits that `params` keep.
    pub fn screen(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        self.hits(self.client.screen(queries, targets, params))
    }

    /// Screens sequences against themselves: [`Params::all_pairs`], which it sets.
    pub fn all_pairs(&self, sequences: Input, params: &Params) -> Result<Hits> {
        self.hits(self.client.all_pairs(sequences, params))
    }

    /// Aligns query i to target i, and gives one hit a pair, whatever its score.
    pub fn align(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        self.hits(self.client.align(queries, targets, params))
    }

    /// Stores sequences on the server, in place of any set of that name.
    pub fn put_set(&self, name: &str, sequences: Input) -> Result<SetInfo> {
        self.runtime.block_on(self.client.put_set(name, sequences))
    }

    /// Describes a stored set.
    pub fn get_set(&self, name: &str) -> Result<SetInfo> {
        self.runtime.block_on(self.client.get_set(name))
    }

    /// The records of a stored set, as FASTA or FASTQ.
    pub fn download_set(&self, name: &str) -> Result<impl Read + Send + use<>> {
        let download = self.runtime.block_on(self.client.download_set(name))?;
        Ok(Download { download, unread: Bytes::new(), runtime: self.runtime.clone() })
    }

    /// Removes a stored set.
    pub fn delete_set(&self, name: &str) -> Result<()> {
        self.runtime.block_on(self.client.delete_set(name))
    }

    /// The stored sets, by name.
    pub fn list_sets(&self) -> Result<Vec<SetInfo>> {
        self.runtime.block_on(self.client.list_sets())
    }

    /// Uploads a [`screen`](Self::screen), which the server then runs without this client.
    pub fn submit_screen(
        &self,
        queries: Input,
        targets: Input,
        params: &Params,
    ) -> Result<JobInfo> {
        self.runtime.block_on(self.client.submit_screen(queries, targets, params))
    }

    /// Uploads an [`all_pairs`](Self::all_pairs), which the server then runs without this client.
    pub fn submit_all_pairs(&self, sequences: Input, params: &Params) -> Result<JobInfo> {
        self.runtime.block_on(self.client.submit_all_pairs(sequences, params))
    }

    /// Uploads an [`align`](Self::align), which the server then runs without this client.
    pub fn submit_align(&self, queries: Input, targets: Input, params: &Params) -> Result<JobInfo> {
        self.runtime.block_on(self.client.submit_align(queries, targets, params))
    }

    /// A job's state and progress.
    pub fn get_job(&self, id: &str) -> Result<JobInfo> {
        self.runtime.block_on(self.client.get_job(id))
    }

    /// The jobs of this client's key, the oldest first.
    pub fn list_jobs(&self) -> Result<Vec<JobInfo>> {
        self.runtime.block_on(self.client.list_jobs())
    }

    /// Returns when a job is done, or gives the error with which it has failed.
    pub fn wait_for_job(&self, id: &str) -> Result<JobInfo> {
        self.runtime.block_on(self.client.wait_for_job(id))
    }

    /// The hits of a job that is done. They can be fetched again until it is deleted or expires.
    pub fn job_hits(&self, id: &str) -> Result<Hits> {
        self.hits(self.client.job_hits(id))
    }

    /// Cancels a job if it has not ended, and removes it.
    pub fn delete_job(&self, id: &str) -> Result<()> {
        self.runtime.block_on(self.client.delete_job(id))
    }

    /// The server's version, devices and limits.
    pub fn info(&self) -> Result<Info> {
        self.runtime.block_on(self.client.info())
    }

    fn hits(&self, run: impl Future<Output = Result<crate::Hits>>) -> Result<Hits> {
        Ok(Hits { hits: self.runtime.block_on(run)?, runtime: self.runtime.clone() })
    }
}

/// A run's hits, decoded as they are asked for. Dropping it stops the run.
///
/// A run that failed or a reply that was cut ends with one error.
#[derive(Debug)]
pub struct Hits {
    hits: crate::Hits,
    runtime: Arc<Runtime>,
}

impl Hits {
    /// What the run did. It is known once every hit has been read.
    pub fn summary(&self) -> Option<&Summary> {
        self.hits.summary()
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    fn next(&mut self) -> Option<Result<Hit>> {
        self.runtime.block_on(self.hits.try_next()).transpose()
    }
}

struct Download {
    download: crate::Download,
    unread: Bytes,
    runtime: Arc<Runtime>,
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            match self.runtime.block_on(self.download.chunk()).map_err(io::Error::other)? {
                Some(chunk) => self.unread = chunk,
                None => return Ok(0),
            }
        }
        (&mut self.unread).reader().read(buffer)
    }
}
