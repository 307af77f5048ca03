//! E-values for hits that were found without them.

use swsieve_proto::{Hit, Params};

use super::Statistics;
use crate::{Error, Task, params::Rules};

/// The statistics of a finished screen.
pub struct Evalues {
    statistics: Statistics,
    db_size: u64,
}

impl Evalues {
    /// From a summary's parameters, with `db_size`. It is `None` if the scoring has no statistics.
    pub fn of(params: &Params) -> Result<Option<Self>, Error> {
        let statistics = Rules::new(Task::Screen, params, b"")?.statistics;
        Ok(statistics.zip(params.db_size).map(|(statistics, db_size)| Self { statistics, db_size }))
    }

    /// Sets a hit's `evalue` and `bitscore`.
    pub fn fill(&self, hit: &mut Hit) {
        self.statistics.fill(hit, self.db_size);
    }
}
