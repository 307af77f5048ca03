//! Sifts targets through tables of the queries' words.

use std::{ops::Range, sync::Mutex};

use swsieve_kernels::cpu::words::CHUNK;

use super::{
    Prices, Probes, Sieve, Sifted, TablePlan, Targets,
    checker::{Checker, Seed},
    grams::Basis,
    table::{Origin, Table, TableBuilder},
};
use crate::{Error, lock};

/// On repeats, a sifting gives up once it has taken this share of a scan of all its letters,
const PATIENCE: f64 = 0.02;
/// and this share of a scan of those that it has read,
const LEAST_SPEED: f64 = 0.7;
/// or once it holds so many seeds.
const MOST_SEEDS: usize = 1 << 22;

pub(crate) struct Tables {
    probes: Probes,
    tables: Vec<Table>,
    /// How each query is served, if it is.
    service: Vec<Option<Service>>,
    unserved: Vec<u32>,
    /// The letters of the served probes.
    letters: usize,
    /// The nanoseconds and the letters of all the siftings that have come to an end.
    spent: Mutex<(f64, f64)>,
}

#[derive(Clone, Copy)]
struct Service {
    basis: Basis,
    /// How many grams a seed needs; 0 for the words of pieces.
    least: u32,
}

impl Tables {
    /// For so many target letters.
    pub fn new(
        sieve: &Sieve<'_>,
        probes: Probes,
        plans: &[TablePlan],
        letters: f64,
    ) -> Result<Self, Error> {
        let mut service = vec![None; probes.queries()];
        let mut strands = vec![Vec::new(); probes.strands];
        let share = sieve.prices.most_entries / (probes.queries() * probes.strands).max(1);
        let table = |plan: &TablePlan| {
            let mut builder = TableBuilder::new(&sieve.letters, plan.letters);
            for (query, service) in service.iter_mut().enumerate() {
                let shape = probes.shape(query);
                let Some(&method) = plan.methods.get(&shape) else { continue };
                sieve.audience.check()?;
                // Wildcards multiply a probe's words beyond the plan's estimate.
                let scan = sieve.prices.scan(shape.len as usize, letters);
                let worth = if sieve.prices.is_forced {
                    usize::MAX
                } else {
                    (scan / Prices::ENTRY) as usize
                };
                let most = worth.min(4 * share);
                let mut least = Some(usize::MAX);
                for (probe, words) in probes.of(query).zip(&mut strands) {
                    words.clear();
                    let own = sieve.words(&probes, probe, method, (plan.letters, most), words);
                    least = least.min(own.filter(|_| builder.entries_of(words) <= most));
                }
                let Some(least) = least else { continue };
                let slack = sieve.spread(shape, method.basis(), usize::MAX) as u32;
                for (number, words) in probes.of(query).zip(&strands) {
                    let probe = probes.get(number);
                    builder
                        .add(Origin { number, probe, row: 0, slack, is_counted: least > 0 }, words);
                }
                *service = Some(Service { basis: method.basis(), least: least as u32 });
            }
            Ok(builder.finish())
        };
        let tables = plans.iter().map(table).collect::<Result<_, Error>>()?;
        let (served, unserved): (Vec<u32>, _) =
            (0..service.len() as u32).partition(|&query| service[query as usize].is_some());
        let letters = served
            .iter()
            .map(|&query| probes.strands * probes.shape(query as usize).len as usize)
            .sum();
        Ok(Self { probes, tables, service, unserved, letters, spent: Mutex::default() })
    }

    /// The memory that they hold.
    pub fn size(&self) -> usize {
        let lists = size_of_val(&self.service[..]) + size_of_val(&self.unserved[..]);
        self.probes.bytes() + lists + self.tables.iter().map(Table::bytes).sum::<usize>()
    }

    /// What so many letters take at the rate so far, with a scan for the queries that are not served.
    pub fn price(&self, prices: &Prices, letters: f64) -> f64 {
        let unserved =
            self.unserved.iter().map(|&query| self.probes.shape(query as usize).len as usize);
        let scans =
            unserved.map(|len| prices.scan(self.probes.strands * len, letters)).sum::<f64>();
        let (nanoseconds, read) = *lock(&self.spent);
        letters * (nanoseconds / read.max(1.0)).max(self.tables.len() as f64 * Prices::LETTER)
            + scans
    }

    pub fn building_price(&self) -> f64 {
        self.tables.iter().map(Table::entries).sum::<usize>() as f64 * Prices::ENTRY
    }

    pub fn sift(&self, sieve: &Sieve<'_>, targets: Targets<'_>) -> Sifted {
        let probes = &self.probes;
        let is_by_identity =
            |query: usize| self.service[query].is_some_and(|one| one.basis == Basis::Identity);
        let mut checker = Checker::new(sieve, probes, targets, sieve.clips());
        let mut grams = Vec::new();
        let scan = |letters: usize| sieve.prices.scan(self.letters, letters as f64);
        let mut read = 0;
        for table in &self.tables {
            let mut reader = table.reader(sieve.simd);
            for places in chunks(targets.parts).take_while(|_| !sieve.audience.is_gone()) {
                read += places.len();
                checker.nanoseconds += places.len() as f64 * Prices::LETTER;
                let price = checker.nanoseconds + grams.len() as f64 * Prices::SORT;
                let left = PATIENCE * scan(targets.letters) + LEAST_SPEED * scan(read) - price;
                let room = MOST_SEEDS.saturating_sub(checker.passed.len() + grams.len());
                let most = if sieve.prices.is_forced {
                    usize::MAX
                } else {
                    room.min((left / Prices::SORT) as usize)
                };
                let Some(found) = reader.read(targets.codes, places.clone(), most) else {
                    let refused = (0..probes.queries() as u32).collect();
                    return Sifted {
                        refused,
                        cells: checker.cells,
                        nanoseconds: price,
                        ..Sifted::default()
                    };
                };
                for &(Origin { number, probe, row, slack, is_counted }, place) in found {
                    let seed =
                        Seed { probe: number, row, code: places.start + place as usize, slack };
                    if is_counted { grams.push(seed) } else { checker.check(seed, probe) }
                }
                checker.nanoseconds += found.len() as f64 * Prices::TABLE_HIT;
                self.count(sieve, targets, &mut grams, places.end, &mut checker);
            }
        }

        let (sifted, mut spent) =
            (checker.finish(self.unserved.clone(), is_by_identity), lock(&self.spent));
        *spent = (spent.0 + sifted.nanoseconds, spent.1 + targets.letters as f64);
        sifted
    }

    /// Counts the grams of each part that has been read, up to the code `read`. They are in order of place.
    fn count(
        &self,
        sieve: &Sieve<'_>,
        targets: Targets<'_>,
        grams: &mut Vec<Seed>,
        read: usize,
        checker: &mut Checker<'_>,
    ) {
        let mut done = 0;
        while let Some(part) = grams.get(done).and_then(|gram| targets.part_at(gram.code))
            && let part = &targets.parts[part]
            && part.end <= read
        {
            let count = grams[done..].partition_point(|gram| gram.code < part.end);
            let in_part = &mut grams[done..][..count];
            in_part.sort_unstable_by_key(|gram| (gram.probe, gram.diagonal()));
            for own in in_part.chunk_by_mut(|a, b| a.probe == b.probe) {
                let query = self.probes.query(own[0].probe);
                let Some(Service { basis, least }) = self.service[query] else { continue };
                let slack = sieve.spread(self.probes.shape(query), basis, part.len()) as u32;
                own.iter_mut().for_each(|gram| gram.slack = slack);
                checker.check_crowded(own, least as usize);
            }
            done += count;
        }
        checker.nanoseconds += done as f64 * Prices::SORT;
        grams.drain(..done);
    }
}

/// The places of the parts' letters, with neighbouring parts joined and long ones cut.
fn chunks(parts: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    parts.chunk_by(|a, b| a.end == b.start).flat_map(|run| {
        let (start, end) = (run[0].start, run[run.len() - 1].end);
        (start..end).step_by(CHUNK).map(move |start| start..end.min(start + CHUNK))
    })
}
