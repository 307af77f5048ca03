//! One pair at a time.

use pyo3::{prelude::*, types::PyString};

use crate::{failure::raise, hit::HitMaker, params};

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
    fn align<'py>(
        &self,
        py: Python<'py>,
        query: &Bound<'py, PyString>,
        target: &Bound<'py, PyString>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        // Without an early exit, this vectorises.
        let are_letters =
            |text: &[u8]| text.iter().fold(true, |all, c| all & c.is_ascii_alphabetic());
        let (Ok(query), Ok(target)) = (query.to_str(), target.to_str()) else { return Ok(None) };
        if !are_letters(query.as_bytes()) || !are_letters(target.as_bytes()) {
            return Ok(None);
        }
        let hit = py.detach(|| self.aligner.align(query, target)).map_err(raise)?;
        self.maker.get().make(py, &hit).map(Some)
    }
}
