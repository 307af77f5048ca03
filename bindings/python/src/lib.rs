//! The extension module behind `swsieve.screen`, `swsieve.align` and `swsieve.Aligner`.
//!
//! The package `swsieve` turns what users give into files and bytes, so no thread of the engine
//! ever calls Python.

#![cfg(feature = "python")]

mod aligner;
mod columns;
mod failure;
mod fields;
mod hit;
mod params;
mod run;
mod set;

use std::{
    ffi::OsString,
    io::{self, Write},
};

use pyo3::prelude::*;

#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| swsieve::run(arguments));
    // Only a Rust program's own exit does this.
    let _ = io::stdout().flush();
    status
}

#[pymodule]
fn _extension(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<failure::Failure>())?;
    module.add_class::<aligner::Aligner>()?;
    module.add_class::<aligner::Pool>()?;
    module.add_class::<hit::HitMaker>()?;
    module.add_class::<run::Engine>()?;
    module.add_class::<run::Run>()?;
    module.add_class::<set::SequenceSet>()?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
