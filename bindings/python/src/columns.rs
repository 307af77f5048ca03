//! Makes a table's columns of the engine's hits, with no Python object for a hit or a number.

use pyo3::{
    IntoPyObjectExt,
    prelude::*,
    types::{PyBytes, PyList},
};
use swsieve_lib::Hit;

use crate::fields::Field;

/// A list of text, or the bytes of 64-bit floats with NaN for none.
pub fn column<'py>(py: Python<'py>, field: Field, hits: &[Hit]) -> PyResult<Bound<'py, PyAny>> {
    match field {
        Field::Text(read) => {
            let mut texts = Vec::with_capacity(hits.len());
            // Neighbours often share an id, and then share its object.
            for alike in hits.chunk_by(|a, b| read(a) == read(b)) {
                let text = read(&alike[0]).into_bound_py_any(py)?;
                texts.extend(std::iter::repeat_n(text, alike.len()));
            }
            Ok(PyList::new(py, texts)?.into_any())
        }
        Field::Whole(read) => floats(py, hits, |hit| read(hit).map(|number| number as f64)),
        Field::Real(read) => floats(py, hits, read),
    }
}

fn floats<'py>(
    py: Python<'py>,
    hits: &[Hit],
    read: impl Fn(&Hit) -> Option<f64>,
) -> PyResult<Bound<'py, PyAny>> {
    let bytes = PyBytes::new_with(py, size_of::<f64>() * hits.len(), |bytes| {
        for (bytes, hit) in bytes.as_chunks_mut().0.iter_mut().zip(hits) {
            *bytes = read(hit).unwrap_or(f64::NAN).to_ne_bytes();
        }
        Ok(())
    });
    bytes.map(Bound::into_any)
}
