//! Starts runs, and hands their hits over a block at a time.

use std::{
    num::NonZeroUsize,
    path::PathBuf,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use pyo3::{IntoPyObjectExt, prelude::*, pybacked::PyBackedBytes, types::PyTuple};
use swsieve_lib::{Error, Hit, Hits, Input, Options};

use crate::{
    columns::column, failure::raise, fields::Field, hit::HitMaker, params, set::SequenceSet,
};

/// Python gets to handle its signals this often.
pub const PATIENCE: Duration = Duration::from_millis(50);
/// Few enough that the garbage collector seldom sees them, and that they stay in the cache.
const MOST_OBJECTS: usize = 256;
/// Enough to repay the call, and few enough that each column finds them in the cache.
const MOST_ROWS: usize = 1024;

#[pyclass(frozen)]
pub struct Engine(swsieve_lib::Engine);

/// Bytes and files come after what messages call them.
#[derive(FromPyObject)]
enum Side {
    Set(Py<SequenceSet>),
    Bytes(String, PyBackedBytes),
    Files(Option<String>, Vec<PathBuf>),
}

impl From<Side> for Input {
    fn from(side: Side) -> Self {
        match side {
            Side::Set(set) => Self::set(&set.get().0),
            Side::Bytes(name, bytes) => Self::bytes(name, &*bytes),
            Side::Files(Some(name), paths) => Self::files(paths).named(name),
            Side::Files(None, paths) => Self::files(paths),
        }
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, device: String, threads: Option<NonZeroUsize>) -> PyResult<Self> {
        let mut options = Options::default();
        (options.device, options.threads) = (Some(device), threads);
        py.detach(|| swsieve_lib::Engine::with_options(&options)).map(Self).map_err(raise)
    }

    /// A screen with no targets is one of all pairs.
    fn start(
        &self,
        task: &str,
        params: &str,
        queries: Side,
        targets: Option<Side>,
    ) -> PyResult<Run> {
        let params = params::parse(params).map_err(raise)?;
        let hits = match targets {
            None => self.0.all_pairs(queries.into(), &params),
            Some(targets) if task == "align" => {
                self.0.align(queries.into(), targets.into(), &params)
            }
            Some(targets) => self.0.screen(queries.into(), targets.into(), &params),
        };
        Ok(Run(Mutex::new(State { hits: Some(hits.map_err(raise)?), failure: None })))
    }
}

/// Its lock is taken only while the GIL is released.
#[pyclass(frozen)]
pub struct Run(Mutex<State>);

struct State {
    /// Until the run is cancelled.
    hits: Option<Hits>,
    /// It waits until the hits before it have been taken.
    failure: Option<Error>,
}

enum Taken {
    Hits(Vec<Hit>),
    Summary(String),
}

#[pymethods]
impl Run {
    /// The next hits, which are none if the wait was in vain, or at the end the summary as JSON.
    fn take<'py>(&self, py: Python<'py>, maker: &HitMaker) -> PyResult<Bound<'py, PyAny>> {
        match py.detach(|| self.state().take(MOST_OBJECTS)).map_err(raise)? {
            Taken::Summary(json) => json.into_bound_py_any(py),
            Taken::Hits(hits) => {
                let hits = hits.iter().map(|hit| maker.make(py, hit));
                hits.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
            }
        }
    }

    /// The same, with the hits as a tuple of these columns.
    fn take_columns<'py>(
        &self,
        py: Python<'py>,
        names: Vec<String>,
    ) -> PyResult<Bound<'py, PyAny>> {
        match py.detach(|| self.state().take(MOST_ROWS)).map_err(raise)? {
            Taken::Summary(json) => json.into_bound_py_any(py),
            Taken::Hits(hits) => {
                let columns = names.iter().map(|name| column(py, Field::named(name)?, &hits));
                PyTuple::new(py, columns.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
            }
        }
    }

    fn records_done(&self, py: Python<'_>) -> u64 {
        py.detach(|| self.state().hits.as_ref().map_or(0, Hits::records_done))
    }

    fn cancel(&self, py: Python<'_>) {
        py.detach(|| self.state().hits = None);
    }
}

impl Run {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn take(&mut self, most: usize) -> Result<Taken, Error> {
        let (mut taken, mut patience) = (Vec::with_capacity(most), PATIENCE);
        let Some(hits) = &mut self.hits else { return Ok(Taken::Hits(taken)) };
        while self.failure.is_none() && taken.len() < most && hits.wait(patience) {
            match hits.next() {
                Some(Ok(hit)) => taken.push(hit),
                Some(Err(error)) => self.failure = Some(error),
                None => break,
            }
            patience = Duration::ZERO;
        }
        if let Some(error) = self.failure.take_if(|_| taken.is_empty()) {
            return Err(error);
        }
        match hits.summary().filter(|_| taken.is_empty()).map(serde_json::to_string) {
            Some(json) => json.map(Taken::Summary).map_err(|why| Error::Internal(why.to_string())),
            None => Ok(Taken::Hits(taken)),
        }
    }
}
