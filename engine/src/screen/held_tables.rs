//! The word tables of held queries. A larger table is faster, so it is planned anew as more targets
//! come, and the set keeps it for later runs.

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
const FORESIGHT: u64 = 4;
/// An input that fills its first batch is seldom shorter than this.
const USUAL_LETTERS: u64 = 1 << 20;
/// The input may end at any time. So a table may cost only this share of a scan of the letters so far,
const RISKED: f64 = 0.04;
/// and this share of a scan of those at hand, which it is sure to spare.
const SPARED: f64 = 0.5;

/// The target letters that a set's queries have been searched in, with some parameters.
#[derive(Default)]
struct Demand(AtomicU64);

impl Form for Demand {
    type Key = Params;

    fn bytes(&self) -> usize {
        0
    }
}

impl Form for Tables {
    type Key = (Params, Vec<TablePlan>);

    fn bytes(&self) -> usize {
        self.size()
    }
}

#[derive(Default)]
struct Planned {
    letters: u64,
    tables: Option<Arc<Tables>>,
}

/// Without and with the bound by identity.
#[derive(Default)]
pub(super) struct HeldTables([Mutex<Planned>; 2]);

/// The target letters that a plan reckons with.
#[derive(Clone, Copy)]
pub(super) struct Outlook {
    so_far: u64,
    /// Those of the batch that is being searched.
    at_hand: u64,
    pub expected: u64,
}

impl Outlook {
    /// Notes that so many more letters are searched.
    pub fn new(set: &Set, params: &Params, letters: u64, at_hand: u64) -> Self {
        let Ok(demand) = set.forms.get(params.clone(), |_| Ok::<_, Infallible>(Demand::default()));
        let so_far = (demand.0.fetch_add(letters, Relaxed) + letters).max(at_hand);
        let least = if at_hand > ALPHABET_SAMPLE as u64 / 2 { USUAL_LETTERS } else { 0 };
        Self { so_far, at_hand, expected: least.max(FORESIGHT * so_far) }
    }
}

impl HeldTables {
    pub fn get(
        &self,
        (set, params): (&Set, &Params),
        sieve: &Sieve<'_>,
        probes: impl FnOnce() -> Probes,
        (outlook, targets): (Outlook, Targets<'_>),
    ) -> Option<Arc<Tables>> {
        let mut planned = lock(&self.0[usize::from(sieve.identity.is_some())]);
        if 2 * planned.letters < outlook.so_far {
            let (probes, letters) = (probes(), outlook.expected);
            let stake = RISKED * outlook.so_far as f64 + SPARED * outlook.at_hand as f64;
            let plans = Planner::new(sieve, &probes, outlook.so_far.max(letters / 8) as f64)
                .tables(letters as f64, stake, targets);
            let tables = (!plans.is_empty()).then(|| {
                let build = |(_, plans): &(_, Vec<_>)| {
                    Ok::<_, Infallible>(Tables::new(sieve, probes, plans, letters as f64))
                };
                let Ok(tables) = set.forms.get((params.clone(), plans), build);
                tables
            });
            *planned = Planned { letters, tables };
        }
        planned.tables.clone()
    }
}
