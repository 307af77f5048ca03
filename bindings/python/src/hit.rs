//! Makes Python's hits of the engine's.

use std::{ffi::c_void, mem};

use pyo3::{IntoPyObjectExt, exceptions::PyTypeError, ffi, prelude::*, types::PyType};
use swsieve_lib::Hit;

use crate::fields::Field;

/// Fills the slots of a dataclass directly, which takes a fraction of the time of its `__init__`.
#[pyclass(frozen)]
pub struct HitMaker {
    kind: Py<PyType>,
    new: Py<PyAny>,
    slots: Vec<Slot>,
}

/// `setattr` would look the descriptor up each time, which takes longer than setting it.
struct Slot {
    descriptor: Py<PyAny>,
    set: ffi::descrsetfunc,
    /// Without one, it holds `None`.
    field: Option<Field>,
}

#[pymethods]
impl HitMaker {
    /// Each field comes with whether it is wanted. The others are `None`.
    #[new]
    fn new(kind: Bound<'_, PyType>, fields: Vec<(String, bool)>) -> PyResult<Self> {
        let slot = |(name, is_wanted): (String, bool)| {
            let descriptor = kind.getattr(&name)?;
            // SAFETY: The type is alive. This slot is null or a `descrsetfunc`, and from Python
            // 3.10 on any type may be asked for it.
            let set = unsafe {
                let set = ffi::PyType_GetSlot(descriptor.get_type_ptr(), ffi::Py_tp_descr_set);
                mem::transmute::<*mut c_void, Option<ffi::descrsetfunc>>(set)
            };
            let set = set.ok_or_else(|| PyTypeError::new_err(format!("`{name}` is no slot")))?;
            let field = is_wanted.then(|| Field::named(&name)).transpose()?;
            Ok(Slot { descriptor: descriptor.unbind(), set, field })
        };
        let slots = fields.into_iter().map(slot).collect::<PyResult<_>>()?;
        Ok(Self { new: kind.getattr("__new__")?.unbind(), kind: kind.unbind(), slots })
    }
}

impl HitMaker {
    pub fn make<'py>(&self, py: Python<'py>, hit: &Hit) -> PyResult<Bound<'py, PyAny>> {
        let (made, none) = (self.new.bind(py).call1((&self.kind,))?, py.None());
        for Slot { descriptor, set, field } in &self.slots {
            let value = match field {
                Some(Field::Text(read)) => read(hit).map(|text| text.into_py_any(py)),
                Some(Field::Whole(read)) => read(hit).map(|number| number.into_py_any(py)),
                Some(Field::Real(read)) => read(hit).map(|number| number.into_py_any(py)),
                None => None,
            };
            let value = value.transpose()?;
            let value = value.as_ref().unwrap_or(&none);
            // SAFETY: `set` is that of the descriptor's own type, the GIL is held, and all three
            // objects are alive. It checks the type of `made`, and takes a reference of its own.
            if unsafe { set(descriptor.as_ptr(), made.as_ptr(), value.as_ptr()) } < 0 {
                return Err(PyErr::fetch(py));
            }
        }
        Ok(made)
    }
}
