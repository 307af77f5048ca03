use std::{fmt, sync::Arc};

use swsieve_formats::Batch;
use swsieve_proto::Alphabet;

use crate::{
    Error,
    forms::{Form, Forms},
    params::{
        encode::encode_records,
        scoring::{Composition, Encoding, Scoring},
    },
};

/// Whole records in memory. As targets they are encoded once, and stay on a GPU while they fit.
pub struct Set {
    pub(crate) batch: Arc<Batch>,
    pub(crate) forms: Forms,
}

/// Beside its largest prepared form, a set keeps so many bytes a letter, which is room for its codes
/// and their transposition,
const FORM_BYTES_A_LETTER: usize = 4;
/// and this much more.
const FORM_BYTES: usize = 32 << 20;

/// Every scoring of one alphabet shares an encoding, but for unusual matrices.
struct TargetCodes(Arc<Vec<u8>>);

impl Form for TargetCodes {
    type Key = Encoding;

    fn bytes(&self) -> usize {
        self.0.len()
    }
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Set({}, {} records)", self.batch.origin, self.batch.len())
    }
}

impl Set {
    /// Takes a batch of whole records.
    pub fn new(batch: Batch) -> Arc<Self> {
        let forms = Forms::new(FORM_BYTES + FORM_BYTES_A_LETTER * batch.letters().len());
        Arc::new(Self { batch: Arc::new(batch), forms })
    }

    /// The memory that its prepared forms hold now, beside the records.
    pub fn prepared_bytes(&self) -> usize {
        self.forms.bytes()
    }

    /// Frees its prepared forms, once the runs that use them have ended.
    pub fn forget_prepared(&self) {
        self.forms.clear();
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
        let encode = |encoding: &Encoding| {
            let mut codes = Vec::new();
            encode_records(scoring, encoding, &self.batch, 0..self.batch.len(), &mut codes)?;
            Ok::<_, Error>(TargetCodes(Arc::new(codes)))
        };
        Ok(self.forms.get(scoring.target_encoding, encode)?.0.clone())
    }
}
