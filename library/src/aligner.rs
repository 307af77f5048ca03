use std::fmt;

use swsieve_engine::PairAligner;

use crate::{Error, Hit, Params, Result};

/// Aligns one pair at a time on the CPU. Threads may share it.
///
/// A short pair stays on the calling thread, and a long one is shared among the threads of rayon's
/// current pool. For many pairs at once, [`Engine::align`](crate::Engine::align) is faster.
///
/// ```
/// use swsieve_lib::{Aligner, Mode, Params};
///
/// let mut params = Params::default();
/// params.mode = Some(Mode::Global);
/// let hit = Aligner::new(&params)?.align("GATTACA", "GATCACA")?;
/// assert_eq!((hit.score, hit.cigar.as_deref()), (9, Some("3=1X3=")));
/// # Ok::<(), swsieve_lib::Error>(())
/// ```
pub struct Aligner(Box<PairAligner>);

impl Aligner {
    /// Checks the parameters, which are those of [`Engine::align`](crate::Engine::align).
    ///
    /// ```
    /// let mut params = swsieve_lib::Params::default();
    /// params.gap_extend = Some(0);
    /// assert!(swsieve_lib::Aligner::new(&params).is_err());
    /// ```
    pub fn new(params: &Params) -> Result<Self> {
        Ok(Self(PairAligner::new(params).map_err(Error::of)?.into()))
    }

    /// The best alignment, whatever its score. Both ids are `0`. Unless the parameters settle the
    /// alphabet, each query does.
    ///
    /// ```
    /// let aligner = swsieve_lib::Aligner::new(&Default::default())?;
    /// assert_eq!(aligner.align("GATTACA", "TTGATTACA")?.target_start, Some(2));
    /// assert_eq!(aligner.align("WWF", "WWF")?.score, 28);
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn align(&self, query: impl AsRef<[u8]>, target: impl AsRef<[u8]>) -> Result<Hit> {
        // The check alone is several times as fast as the lossy conversion.
        let text = |bytes| {
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into)
        };
        let [query, target] = [query.as_ref(), target.as_ref()].map(text);
        self.0.align(&query, &target).map_err(Error::of)
    }
}

impl fmt::Debug for Aligner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Aligner").finish_non_exhaustive()
    }
}
