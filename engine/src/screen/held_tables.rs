//! The word tables of held queries. A larger table is faster, so they are planned anew as more
//! targets come, and the set keeps them for later runs.

use std::{
    convert::Infallible,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use swsieve_proto::Params;

use crate::{
    ALPHABET_SAMPLE, Set,
    forms::Form,
    lock,
    sieve::{Planner, Probes, Sieve, TablePlan, Tables, Targets},
};

/// A table is planned for so many times the letters that have come, and anew at twice as many.
/// If none paid, that is at half as many.
const FORESIGHT: u64 = 4;
/// An input that fills its first batch is seldom shorter than this.
const USUAL_LETTERS: u64 = 1 << 20;
/// The input may end at any time. So a table may cost only this share of a scan of the letters so far,
const RISKED: f64 = 0.04;
/// and this share of a scan of those at hand, which it is sure to spare.
const SPARED: f64 = 0.5;
/// New tables, their building included, must cost under this share of going on with the old.
const WORTH_A_CHANGE: f64 = 0.7;

/// How a set's queries are searched with some parameters.
#[derive(Default)]
pub(super) struct HeldTables {
    /// The target letters so far, over all runs.
    letters: AtomicU64,
    /// Without and with the bound by identity.
    planned: [Mutex<Planned>; 2],
}

#[derive(Default)]
struct Planned {
    letters: u64,
    plans: Arc<[TablePlan]>,
}

impl Form for HeldTables {
    type Key = Params;

    fn bytes(&self) -> usize {
        size_of::<Self>()
    }
}

impl Form for Tables {
    type Key = (Params, Arc<[TablePlan]>);

    fn bytes(&self) -> usize {
        self.size()
    }
}

/// The target letters that a plan reckons with.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    so_far: u64,
    /// Those of the batch that is being searched.
    at_hand: u64,
    pub expected: u64,
}

impl HeldTables {
    pub fn of(set: &Set, params: &Params) -> Arc<Self> {
        let Ok(tables) = set.forms.get(params.clone(), |_| Ok::<_, Infallible>(Self::default()));
        tables
    }

    /// Notes that so many more letters are searched.
    pub fn outlook(&self, letters: u64, at_hand: u64) -> Outlook {
        let so_far = (self.letters.fetch_add(letters, Relaxed) + letters).max(at_hand);
        let least = if at_hand > ALPHABET_SAMPLE as u64 / 2 { USUAL_LETTERS } else { 0 };
        Outlook { so_far, at_hand, expected: least.max(FORESIGHT * so_far) }
    }

    pub fn get(
        &self,
        (set, params): (&Set, &Params),
        sieve: &Sieve<'_>,
        probes: impl Fn() -> Probes,
        (outlook, targets): (Outlook, Targets<'_>),
    ) -> Option<Arc<Tables>> {
        let tables = |Planned { letters, plans }: &Planned| {
            let build = |_: &_| Tables::new(sieve, probes(), plans, *letters as f64);
            (!plans.is_empty())
                .then(|| set.forms.get((params.clone(), plans.clone()), build).ok())?
        };
        let mut planned = lock(&self.planned[usize::from(sieve.identity.is_some())]);
        let due = if planned.plans.is_empty() { planned.letters / 2 } else { planned.letters * 2 };
        if due < outlook.so_far {
            let Outlook { so_far, at_hand, expected } = outlook;
            let stake = RISKED * so_far as f64 + SPARED * at_hand as f64;
            let (plans, price) = Planner::new(sieve, &probes(), so_far.max(expected / 2) as f64)
                .tables(expected as f64, stake, targets);
            let old = tables(&planned).map(|old| old.price(&sieve.prices, expected as f64));
            if old.is_none_or(|old| price < WORTH_A_CHANGE * old) {
                planned.plans = plans.into();
            }
            planned.letters = expected;
        }
        tables(&planned)
    }
}
