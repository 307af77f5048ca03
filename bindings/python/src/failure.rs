//! Errors, under the codes that a server gives them.

use pyo3::{
    PyErr, create_exception,
    exceptions::{PyException, PyOSError},
};
use swsieve_lib::Error;

create_exception!(swsieve_native._extension, Failure, PyException, "A message and a code.");

pub fn raise(error: Error) -> PyErr {
    let code = match &error {
        Error::Io { name, cause, .. } if let Some(number) = cause.raw_os_error() => {
            let words = cause.to_string().replace(&format!(" (os error {number})"), "");
            return PyOSError::new_err((number, words, name.clone()));
        }
        Error::Params(_) => "invalid_parameter",
        Error::Input(_) | Error::Io { .. } => "invalid_input",
        Error::Device(_) => "device_fault",
        _ => "internal",
    };
    Failure::new_err((error.to_string(), code))
}
