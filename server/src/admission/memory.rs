//! Counts what each request holds against `max_queued_bytes`, as that grows.

use std::{
    io,
    sync::{Arc, Mutex, Weak},
};

use swsieve_engine::{Allowance, Set};

use super::overloaded;
use crate::{Limits, error::ApiError, limits::Limit, lock};

/// A request that is alone may work with this much, however small the budget.
const LEAST_WORKING_BYTES: u64 = 128 << 20;
/// Running requests that grow leave this share of the budget to new ones.
const RESERVED_SHARE: u64 = 32;

pub(crate) struct MemoryPool {
    limits: Limits,
    used: Mutex<Charge>,
}

#[derive(Clone, Copy, Default)]
struct Charge {
    counted: u64,
    /// Sequences may be larger than the whole budget. So one request at a time may have all but a
    /// quarter of the budget's worth of them left out of the count.
    overdraft: u64,
}

impl MemoryPool {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self { limits, used: Mutex::default() })
    }

    pub fn used(&self) -> u64 {
        let used = lock(&self.used);
        used.counted + used.overdraft
    }

    pub fn claim(self: &Arc<Self>) -> Memory {
        Memory(Arc::new(Account { pool: Arc::clone(self), state: Mutex::default() }))
    }

    fn quarter(&self) -> u64 {
        self.limits.max_queued_bytes.div_ceil(4)
    }
}

/// One request's part of the pool. Clones refer to the same.
#[derive(Clone)]
pub(crate) struct Memory(Arc<Account>);

struct Account {
    pool: Arc<MemoryPool>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    needs: Needs,
    charge: Charge,
    /// The request's own sets, each with what its prepared forms are expected to take.
    sets: Vec<(Weak<Set>, u64)>,
}

#[derive(Clone, Copy, Default)]
struct Needs {
    /// The sequences that are held whole, the JSON that they came in, and decoders' windows.
    held: u64,
    /// The buffers that were claimed in advance, and what the engine says that it holds. They are
    /// the same memory, so the greater counts.
    expected: u64,
    working: u64,
    /// So much working memory is never refused.
    assured: u64,
}

/// How much of the budget must stay free for a claim to be granted.
#[derive(Clone, Copy, PartialEq)]
enum Reserve {
    /// As much again, up to a quarter, so that large requests always leave room for smaller ones.
    AsMuchAgain,
    ForNewRequests,
    /// It is granted whatever the others hold.
    Nothing,
}

impl Memory {
    /// Claims `bytes` more for sequences that are held whole.
    pub fn hold(&self, bytes: u64) -> Result<(), ApiError> {
        self.change(|needs| {
            needs.held = needs.held.saturating_add(bytes);
            Reserve::AsMuchAgain
        })
    }

    /// Gives back some of that.
    pub fn let_go(&self, bytes: u64) {
        let less = |needs: &mut Needs| {
            needs.held = needs.held.saturating_sub(bytes);
            Reserve::Nothing
        };
        self.change(less).ok();
    }

    /// From now on, counts the prepared forms of a set that only this request has.
    pub fn watch(&self, set: &Arc<Set>) -> Result<(), ApiError> {
        // Codes on two strands, or codes and their transposition.
        let expected = 2 * set.batch().letters().len() + 32 * set.batch().len();
        lock(&self.0.state).sets.push((Arc::downgrade(set), expected as u64));
        self.hold(0)
    }

    /// Claims buffers in advance. Up to `assured` bytes of them are then never refused.
    pub fn expect(&self, bytes: u64, assured: u64) -> Result<(), ApiError> {
        self.change(|needs| {
            needs.expected = needs.expected.max(bytes.min(self.0.pool.quarter()));
            needs.assured = assured;
            Reserve::AsMuchAgain
        })
    }

    /// Raises that claim for a request that is already running, and counts its sets again.
    pub fn grow(&self, bytes: u64) -> Result<(), ApiError> {
        self.change(|needs| {
            needs.expected = needs.expected.max(bytes.min(self.0.pool.quarter()));
            Reserve::ForNewRequests
        })
    }

    /// Gives back all but what the engine's threads still work on.
    pub fn release(&self) {
        lock(&self.0.state).sets.clear();
        let only_working = |needs: &mut Needs| {
            *needs = Needs { working: needs.working, ..Needs::default() };
            Reserve::Nothing
        };
        self.change(only_working).ok();
    }

    fn change(&self, edit: impl FnOnce(&mut Needs) -> Reserve) -> Result<(), ApiError> {
        let (pool, mut state) = (&self.0.pool, lock(&self.0.state));
        let (budget, mut needs) = (pool.limits.max_queued_bytes, state.needs);
        let reserve = edit(&mut needs);
        let prepared = state.sets.iter().map(|(set, expected)| {
            set.upgrade().map_or(0, |set| (set.prepared_bytes() as u64).max(*expected))
        });
        let (held, buffers) =
            (needs.held + prepared.sum::<u64>(), needs.expected.max(needs.working));

        let (old, mut used) = (state.charge, lock(&pool.used));
        let others = used.counted - old.counted;
        let fits = |counted: u64, others: u64| {
            let free = match reserve {
                Reserve::AsMuchAgain => counted.min(pool.quarter()),
                _ => budget / RESERVED_SHARE,
            };
            others.saturating_add(counted).saturating_add(free) <= budget
        };
        let may_overdraw =
            old.overdraft > 0 || (used.overdraft == 0 && !fits(held + buffers, others));
        let overdraft = if may_overdraw { held.saturating_sub(pool.quarter()) } else { 0 };
        let counted = held - overdraft + buffers;
        let old_buffers = state.needs.expected.max(state.needs.working);
        let only_buffers_grow = counted - buffers <= old.counted - old_buffers;
        let is_granted = match reserve {
            Reserve::Nothing => true,
            _ if counted <= old.counted || fits(counted, others) => true,
            Reserve::ForNewRequests if only_buffers_grow && buffers <= needs.assured => true,
            _ => others == 0 && needs.working <= LEAST_WORKING_BYTES,
        };
        if !is_granted {
            let least = held.min(pool.quarter()) + buffers;
            return Err(if needs.working > LEAST_WORKING_BYTES && !fits(least, 0) {
                pool.limits.exceeded(Limit::QueuedBytes, "the memory for the request's hits")
            } else {
                overloaded("max_queued_bytes", budget)
            });
        }
        used.counted = others + counted;
        used.overdraft = used.overdraft - old.overdraft + overdraft;
        (state.needs, state.charge) = (needs, Charge { counted, overdraft });
        Ok(())
    }
}

impl Allowance for Memory {
    fn resize(&self, bytes: u64) -> io::Result<()> {
        let resize = |needs: &mut Needs| {
            let shrinks = bytes <= std::mem::replace(&mut needs.working, bytes);
            if shrinks { Reserve::Nothing } else { Reserve::ForNewRequests }
        };
        self.change(resize).map_err(io::Error::other)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        let (charge, mut used) = (lock(&self.state).charge, lock(&self.pool.used));
        used.counted -= charge.counted;
        used.overdraft -= charge.overdraft;
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};

    use super::*;
    use crate::error::Code;

    const MB: u64 = 1_000_000;

    /// With the default budget, of 2,000 MB.
    fn pool() -> Arc<MemoryPool> {
        let defaults = Limits::augment_args(Command::new("serve")).get_matches_from(["serve"]);
        MemoryPool::new(Limits::from_arg_matches(&defaults).unwrap())
    }

    fn refusal(memory: &Memory, working: u64) -> Option<Code> {
        memory.resize(working).err().map(|error| error.downcast::<ApiError>().unwrap().code)
    }

    #[test]
    fn one_request_at_a_time_may_hold_more_than_the_budget_and_small_ones_pass_it() {
        let pool = pool();
        let [small, first, second] = [(); 3].map(|()| pool.claim());
        small.hold(MB).unwrap();
        (0..40).for_each(|_| first.hold(100 * MB).unwrap());
        assert_eq!(pool.used(), 4001 * MB);
        small.hold(MB).unwrap();
        assert_eq!(second.hold(4000 * MB).unwrap_err().code, Code::Overloaded);
        drop(first);
        second.hold(4000 * MB).unwrap();
        drop((small, second));
        assert_eq!(pool.used(), 0);
    }

    #[test]
    fn growth_is_refused_for_good_only_if_it_could_never_fit() {
        let pool = pool();
        let [first, second] = [(); 2].map(|()| pool.claim());
        assert_eq!(refusal(&first, 1900 * MB), None);
        assert_eq!(refusal(&first, 2000 * MB), Some(Code::LimitExceeded));
        assert_eq!(refusal(&second, 500 * MB), Some(Code::Overloaded));
        second.expect(MB, 200 * MB).unwrap();
        assert_eq!(refusal(&second, 200 * MB), None);
        assert_eq!((refusal(&first, 0), refusal(&second, 500 * MB)), (None, None));
        assert_eq!(pool.used(), 500 * MB);
    }
}
