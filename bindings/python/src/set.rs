//! Reads a set, in a way that Ctrl-C can end.

use std::{
    fs::File,
    io::{self, Read},
    path::PathBuf,
    sync::{
        Arc, Weak,
        mpsc::{RecvTimeoutError, channel},
    },
    thread,
};

use pyo3::{prelude::*, pybacked::PyBackedBytes};
use swsieve_lib::{Error, Input};

use crate::{failure::raise, run::PATIENCE};

#[pyclass(frozen)]
pub struct SequenceSet(pub swsieve_lib::SequenceSet);

#[derive(FromPyObject)]
enum Content {
    Bytes(PyBackedBytes),
    File(PathBuf),
}

#[pymethods]
impl SequenceSet {
    #[new]
    fn new(py: Python<'_>, name: String, content: Content) -> PyResult<Self> {
        let caller = Arc::new(());
        let input = match content {
            Content::Bytes(bytes) => Input::bytes(name, &*bytes),
            Content::File(path) => Input::reader(
                name,
                WantedFile { path, file: None, caller: Arc::downgrade(&caller) },
            ),
        };
        let (sender, mut outcome) = channel();
        thread::Builder::new()
            .spawn(move || sender.send(swsieve_lib::SequenceSet::new(input)).ok())?;
        loop {
            let outcome = &mut outcome;
            match py.detach(move || outcome.recv_timeout(PATIENCE)) {
                Ok(set) => return set.map(Self).map_err(raise),
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(raise(Error::Internal("reading a set panicked".into())));
                }
            }
        }
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}

/// A file that fails once its caller has left. It is opened by the first read, as a pipe may wait.
struct WantedFile {
    path: PathBuf,
    file: Option<File>,
    caller: Weak<()>,
}

impl Read for WantedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.caller.strong_count() == 0 {
            return Err(io::Error::other("the caller has left"));
        }
        match &mut self.file {
            Some(file) => file.read(buffer),
            none => none.insert(File::open(&self.path)?).read(buffer),
        }
    }
}
