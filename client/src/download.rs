use bytes::Bytes;

use crate::{Result, transport::Reply};

/// A stored set on its way down, as FASTA or FASTQ.
#[derive(Debug)]
pub struct Download(pub(crate) Reply);

impl Download {
    /// The next bytes, or `None` at the end.
    pub async fn chunk(&mut self) -> Result<Option<Bytes>> {
        self.0.chunk().await
    }
}
