use std::{
    fmt,
    sync::{Arc, Mutex},
};

use swsieve_formats::Batch;
use swsieve_proto::Alphabet;

use crate::{
    Error, lock,
    params::{
        encode::encode_records,
        scoring::{Composition, Encoding, Scoring},
    },
    screen::Search,
};

/// Whole records in memory. As targets they are encoded once, and stay on a GPU while they fit.
pub struct Set {
    pub(crate) batch: Arc<Batch>,
    /// The last search that held it, for the next run with the same parameters.
    pub(crate) search: Mutex<Option<Arc<Search>>>,
    /// Every scoring of one alphabet shares an encoding, but for unusual matrices.
    encoded: Mutex<Option<(Encoding, Arc<Vec<u8>>)>>,
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Set({}, {} records)", self.batch.origin, self.batch.len())
    }
}

impl Set {
    /// Takes a batch of whole records.
    pub fn new(batch: Batch) -> Arc<Self> {
        Arc::new(Self {
            batch: Arc::new(batch),
            search: Mutex::default(),
            encoded: Mutex::default(),
        })
    }

    /// The records.
    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// The alphabet that `auto` would choose for these records as queries. It reads them all.
    pub fn alphabet(&self) -> Alphabet {
        if Composition::of(self.batch.letters()).suggests_dna() {
            Alphabet::Dna
        } else {
            Alphabet::Protein
        }
    }

    pub(crate) fn target_codes(&self, scoring: &Scoring) -> Result<Arc<Vec<u8>>, Error> {
        let mut encoded = lock(&self.encoded);
        match &*encoded {
            Some((encoding, codes)) if *encoding == scoring.target_encoding => Ok(codes.clone()),
            _ => {
                let mut codes = Vec::new();
                encode_records(
                    scoring,
                    &scoring.target_encoding,
                    &self.batch,
                    0..self.batch.len(),
                    &mut codes,
                )?;
                Ok(encoded.insert((scoring.target_encoding, Arc::new(codes))).1.clone())
            }
        }
    }
}
