//! One pair at a time.

use pyo3::{exceptions::PyOSError, prelude::*, types::PyString};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{failure::raise, hit::HitMaker, params};

/// Stands in for rayon's global pool, whose threads a forked child has lost.
#[pyclass(frozen)]
pub struct Pool(ThreadPool);

#[pymethods]
impl Pool {
    #[new]
    fn new() -> PyResult<Self> {
        let pool = ThreadPoolBuilder::new().thread_name(|n| format!("swsieve-pair-{n}")).build();
        pool.map(Self).map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))
    }
}

/// Nothing interrupts it, so it is for pairs that take milliseconds at most.
#[pyclass(frozen)]
pub struct Aligner {
    aligner: swsieve_lib::Aligner,
    maker: Py<HitMaker>,
}

#[pymethods]
impl Aligner {
    #[new]
    fn new(params: &str, maker: Py<HitMaker>) -> PyResult<Self> {
        let aligner = params::parse(params).and_then(|params| swsieve_lib::Aligner::new(&params));
        Ok(Self { aligner: aligner.map_err(raise)?, maker })
    }

    /// Gives nothing for text with other characters than letters, which the package checks first.
    #[pyo3(signature = (query, target, pool = None))]
    fn align<'py>(
        &self,
        py: Python<'py>,
        query: &Bound<'py, PyString>,
        target: &Bound<'py, PyString>,
        pool: Option<&Pool>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        // Without an early exit, this vectorises.
        let are_letters =
            |text: &[u8]| text.iter().fold(true, |all, c| all & c.is_ascii_alphabetic());
        let (Ok(query), Ok(target)) = (query.to_str(), target.to_str()) else { return Ok(None) };
        if !are_letters(query.as_bytes()) || !are_letters(target.as_bytes()) {
            return Ok(None);
        }
        let align = || self.aligner.align(query, target);
        let hit = py.detach(|| pool.map_or_else(align, |pool| pool.0.install(align)));
        self.maker.get().make(py, &hit.map_err(raise)?).map(Some)
    }
}
