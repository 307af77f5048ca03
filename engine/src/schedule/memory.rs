//! Counts the memory that a run holds, so that whoever shares the engine can refuse it more.

use std::{
    fmt, io,
    sync::{Arc, Mutex},
};

use crate::{Error, lock};

/// Memory is asked for in steps of this size. The first half step is not worth a question.
const STEP: u64 = 256 << 10;
/// So much may stay granted and unused, since the next slice will want it.
const SLACK: u64 = 4 << 20;

/// Grants a run the memory of its slices, candidates, sites and waiting hits. Its held side is not
/// counted here: see [`Set::prepared_bytes`](crate::Set::prepared_bytes).
pub trait Allowance: Send + Sync {
    /// Sets what the run holds in all. An error ends it with [`Error::NoRoom`]; less than before
    /// must be granted.
    fn resize(&self, bytes: u64) -> io::Result<()>;
}

pub(super) struct Meter {
    allowance: Box<dyn Allowance>,
    level: Mutex<Level>,
}

#[derive(Debug, Default)]
struct Level {
    held: u64,
    granted: u64,
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.level.fmt(f)
    }
}

impl Meter {
    pub fn new(allowance: impl Allowance + 'static) -> Self {
        Self { allowance: Box::new(allowance), level: Mutex::default() }
    }

    pub fn held(&self) -> u64 {
        lock(&self.level).held
    }

    fn change(&self, from: u64, to: u64) -> io::Result<()> {
        let mut level = lock(&self.level);
        let held = level.held - from + to;
        let needed = held.saturating_sub(STEP / 2).next_multiple_of(STEP);
        if needed > level.granted || needed + SLACK.min(held) < level.granted {
            self.allowance.resize(needed)?;
            level.granted = needed;
        }
        level.held = held;
        Ok(())
    }
}

/// Counts some of a run's memory until it is dropped, so it belongs beside what it counts. The
/// default counts nothing.
#[derive(Debug, Default)]
pub(crate) struct Holding {
    meter: Option<Arc<Meter>>,
    bytes: u64,
}

impl Holding {
    pub(super) fn new(meter: Option<Arc<Meter>>) -> Self {
        Self { meter, bytes: 0 }
    }

    /// Counts `bytes` more.
    #[inline]
    pub fn and(mut self, bytes: usize) -> Result<Self, Error> {
        self.add(bytes).map(|()| self)
    }

    #[inline]
    pub fn add(&mut self, bytes: usize) -> Result<(), Error> {
        self.resize(self.bytes as usize + bytes)
    }

    #[inline]
    pub fn resize(&mut self, bytes: usize) -> Result<(), Error> {
        if let Some(meter) = &self.meter {
            meter.change(self.bytes, bytes as u64).map_err(Error::NoRoom)?;
            self.bytes = bytes as u64;
        }
        Ok(())
    }
}

impl Drop for Holding {
    #[inline]
    fn drop(&mut self) {
        self.resize(0).ok();
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::Control;

    /// Grants up to a limit, and remembers each grant.
    #[derive(Clone, Default)]
    pub struct Ledger {
        pub limit: u64,
        pub grants: Arc<Mutex<Vec<u64>>>,
    }

    impl Allowance for Ledger {
        fn resize(&self, bytes: u64) -> io::Result<()> {
            if bytes > self.limit {
                return Err(io::Error::other("over the limit"));
            }
            lock(&self.grants).push(bytes);
            Ok(())
        }
    }

    #[test]
    fn memory_is_asked_for_in_steps_and_all_given_back() {
        let ledger = Ledger { limit: 4 * STEP, ..Ledger::default() };
        let control = Control::with_allowance(ledger.clone());
        let small: Vec<_> = (0..500).map(|_| control.holding().and(1000).unwrap()).collect();
        assert!(matches!(control.holding().and(1 << 20), Err(Error::NoRoom(_))));
        drop(small);
        assert_eq!(*lock(&ledger.grants), [STEP, 2 * STEP, STEP, 0]);
    }
}
