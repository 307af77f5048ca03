//! Decides at once whether there is room for a request, by its cost and its memory.

mod memory;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

pub(crate) use self::memory::{Memory, MemoryPool};
use crate::{
    Limits,
    error::{ApiError, Code},
};

/// The engine works on a large request a few slices at a time, so however large it is, it delays
/// the others only as much as a request of this share of the budget does.
const COST_SHARES: u64 = 64;

pub(crate) struct Admission {
    pub cost: Arc<CostPool>,
    pub memory: Arc<MemoryPool>,
}

impl Admission {
    pub fn new(limits: &Limits) -> Self {
        Self {
            cost: CostPool::new(limits.max_queued_cells, COST_SHARES),
            memory: MemoryPool::new(limits.clone()),
        }
    }
}

fn overloaded(limit: &str, budget: u64) -> ApiError {
    let message = format!("the server is at its limit {limit} ({budget}): retry shortly");
    ApiError::new(Code::Overloaded, message)
}

/// The budget of work, as [`swsieve_engine::Size::cost`] estimates it.
pub(crate) struct CostPool {
    budget: u64,
    largest_claim: u64,
    used: AtomicU64,
}

impl CostPool {
    fn new(budget: u64, shares: u64) -> Arc<Self> {
        Arc::new(Self { budget, largest_claim: budget.div_ceil(shares), used: AtomicU64::new(0) })
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn claim(self: &Arc<Self>) -> Claim {
        Claim { pool: Arc::clone(self), amount: AtomicU64::new(0) }
    }
}

/// One request's part of the work, given back when it is dropped. One thread at a time raises it.
pub(crate) struct Claim {
    pool: Arc<CostPool>,
    amount: AtomicU64,
}

impl Claim {
    /// Raises the claim to `amount` if as much again stays free, so that large requests always
    /// leave room for smaller ones.
    pub fn request(&self, amount: u64) -> Result<(), ApiError> {
        let CostPool { budget, largest_claim, used } = &*self.pool;
        let (held, amount) = (self.amount.load(Relaxed), amount.min(*largest_claim));
        if amount <= held {
            return Ok(());
        }
        used.fetch_update(Relaxed, Relaxed, |used| {
            let others = used - held;
            (others == 0 || others.saturating_add(2 * amount) <= *budget).then(|| others + amount)
        })
        .map_err(|_| overloaded("max_queued_cells", *budget))?;
        self.amount.store(amount, Relaxed);
        Ok(())
    }

    /// Raises the claim of a request that is already running, and so is never refused.
    pub fn raise(&self, amount: u64) {
        let amount = amount.min(self.pool.largest_claim);
        let held = self.amount.fetch_max(amount, Relaxed);
        self.pool.used.fetch_add(amount.saturating_sub(held), Relaxed);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.pool.used.fetch_sub(*self.amount.get_mut(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admit(pool: &Arc<CostPool>, amount: u64) -> Option<Claim> {
        let claim = pool.claim();
        claim.request(amount).ok().map(|()| claim)
    }

    #[test]
    fn large_requests_leave_room_for_small_ones() {
        let pool = CostPool::new(400, 4);
        let large: Vec<Claim> = std::iter::from_fn(|| admit(&pool, u64::MAX)).collect();
        assert_eq!((large.len(), pool.used()), (3, 300));
        assert!(admit(&pool, 51).is_none());
        assert!(admit(&pool, 50).is_some());
        drop(large);
        assert_eq!(pool.used(), 0);
    }

    #[test]
    fn a_running_request_grows_past_the_budget_and_gives_all_back() {
        let pool = CostPool::new(8, 4);
        let running: Vec<Claim> = std::iter::from_fn(|| admit(&pool, 1)).collect();
        running.iter().for_each(|claim| claim.raise(5));
        assert_eq!(pool.used(), 14);
        assert!(admit(&pool, 1).is_none());
        drop(running);
        assert_eq!(pool.used(), 0);
    }

    #[test]
    fn an_idle_server_admits_anything() {
        assert!(admit(&CostPool::new(1, 64), u64::MAX).is_some());
    }
}
