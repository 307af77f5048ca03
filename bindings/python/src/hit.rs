//! Makes Python's hits of the engine's.

use pyo3::{
    IntoPyObjectExt,
    exceptions::PyValueError,
    prelude::*,
    types::{PyString, PyType},
};
use swsieve_lib::Hit;

type Getter = for<'py> fn(&Hit, Python<'py>) -> PyResult<Bound<'py, PyAny>>;

/// Fills the slots of a dataclass directly, which takes a fraction of the time of its `__init__`.
#[pyclass(frozen)]
pub struct HitMaker {
    kind: Py<PyType>,
    new: Py<PyAny>,
    fields: Vec<(Py<PyString>, Getter)>,
}

#[pymethods]
impl HitMaker {
    /// Each field comes with whether it is wanted. The others are `None`.
    #[new]
    fn new(kind: Bound<'_, PyType>, fields: Vec<(String, bool)>) -> PyResult<Self> {
        let field = |(name, is_wanted): (String, bool)| {
            let none: Getter = |_, py| Ok(py.None().into_bound(py));
            let getter = if is_wanted { getter(&name)? } else { none };
            Ok((PyString::intern(kind.py(), &name).unbind(), getter))
        };
        let fields = fields.into_iter().map(field).collect::<PyResult<_>>()?;
        Ok(Self { new: kind.getattr("__new__")?.unbind(), kind: kind.unbind(), fields })
    }
}

impl HitMaker {
    pub fn make<'py>(&self, py: Python<'py>, hit: &Hit) -> PyResult<Bound<'py, PyAny>> {
        let made = self.new.bind(py).call1((&self.kind,))?;
        for (name, getter) in &self.fields {
            made.setattr(name, getter(hit, py)?)?;
        }
        Ok(made)
    }
}

fn getter(name: &str) -> PyResult<Getter> {
    macro_rules! getters {
        ($($field:ident)+) => {
            match name {
                "strand" => Ok(|hit, py| hit.strand.as_str().into_bound_py_any(py)),
                $(stringify!($field) => Ok(|hit, py| (&hit.$field).into_bound_py_any(py)),)+
                _ => Err(PyValueError::new_err(format!("the engine's hits have no `{name}`"))),
            }
        };
    }
    getters! {
        query target score query_start query_end query_len target_start target_end target_len
        identity cigar query_index target_index evalue bitscore margin edits frame query_description
        target_description query_coverage target_coverage query_seq target_seq
    }
}
