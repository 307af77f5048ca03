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
    Set,
    forms::Form,
    lock,
    sieve::{Planner, Probes, Sieve, TablePlan, Tables, Targets},
};

/// The letters that a table is planned for grow by 2 to this power at a time.
const GROWTH: u32 = 4;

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

/// Notes that so many more letters are searched, of a batch of `at_hand`. Gives how many to plan for.
pub(super) fn demand(set: &Set, params: &Params, letters: usize, at_hand: usize) -> u64 {
    let Ok(demand) = set.forms.get(params.clone(), |_| Ok::<_, Infallible>(Demand::default()));
    let so_far = (demand.0.fetch_add(letters as u64, Relaxed) + letters as u64).max(at_hand as u64);
    1 << ((2 * so_far.max(1)).ilog2() + 1).next_multiple_of(GROWTH) - 1
}

impl HeldTables {
    pub fn get(
        &self,
        (set, params): (&Set, &Params),
        sieve: &Sieve<'_>,
        probes: impl FnOnce() -> Probes,
        (letters, targets): (u64, Targets<'_>),
    ) -> Option<Arc<Tables>> {
        let mut planned = lock(&self.0[usize::from(sieve.identity.is_some())]);
        if planned.letters < letters {
            let probes = probes();
            let plans =
                Planner::new(sieve, &probes, letters as f64).tables(letters as f64, targets);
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
