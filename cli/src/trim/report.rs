//! What a trim has done, in words and in the JSON of cutadapt's report.

use std::{collections::BTreeMap, env, path::PathBuf};

use indicatif::HumanCount;
use serde_json::{Value, json};
use swsieve_proto::Adapter as Place;

use super::{
    adapter::{Adapter, Part},
    cutter::Cut,
    trimmer::{Trimmed, Trimmer},
};
use crate::reads::Fields;

/// MultiQC knows the format by its tag, and shows the version.
const TAG: &str = "Cutadapt report";
const VERSION: &str = concat!("5.2+swsieve.", env!("CARGO_PKG_VERSION"));

/// Why a read or a pair is dropped.
#[derive(Clone, Copy)]
pub enum Reason {
    TooShort,
    TooLong,
    Trimmed,
    Untrimmed,
}

/// By [`Reason`].
const REASONS: [(&str, &str); 4] = [
    ("too_short", "too short"),
    ("too_long", "too long"),
    ("discard_trimmed", "dropped as trimmed"),
    ("discard_untrimmed", "dropped as untrimmed"),
];

/// A pair counts as one read. Arrays of two are by mate.
#[derive(Default)]
pub struct Counts {
    written: u64,
    dropped: [u64; 4],
    turned: u64,
    with_adapter: [u64; 2],
    pub letters_read: [u64; 2],
    pub poor_letters: [u64; 2],
    letters_written: [u64; 2],
}

impl Counts {
    pub fn add_read(&mut self, mates: &[Cut], is_turned: bool, dropped: Option<Reason>) {
        *dropped.map_or(&mut self.written, |reason| &mut self.dropped[reason as usize]) += 1;
        self.turned += u64::from(is_turned);
        for (mate, cut) in mates.iter().enumerate() {
            self.with_adapter[mate] += u64::from(cut.score.is_some());
            self.letters_written[mate] +=
                if dropped.is_none() { cut.subread.len() as u64 } else { 0 };
        }
    }

    fn add(&mut self, other: &Self) {
        let add = |sums: &mut [u64], more: &[u64]| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        (self.written, self.turned) = (self.written + other.written, self.turned + other.turned);
        add(&mut self.dropped, &other.dropped);
        add(&mut self.with_adapter, &other.with_adapter);
        add(&mut self.letters_read, &other.letters_read);
        add(&mut self.poor_letters, &other.poor_letters);
        add(&mut self.letters_written, &other.letters_written);
    }

    fn reads(&self) -> u64 {
        self.written + self.dropped.iter().sum::<u64>()
    }
}

/// What one adapter has cut.
#[derive(Clone, Default)]
struct Removed {
    /// For each end, by the letters that went and then by the edits: how often.
    ends: [BTreeMap<usize, Vec<u64>>; 2],
    turned: u64,
}

impl Removed {
    fn times(&self, end: usize) -> u64 {
        self.ends[end].values().flatten().sum()
    }
}

/// The whole run so far.
pub struct Tally<'a> {
    trimmer: &'a Trimmer,
    counts: Counts,
    /// By mate and adapter.
    removed: Vec<Vec<Removed>>,
}

impl<'a> Tally<'a> {
    pub fn new(trimmer: &'a Trimmer) -> Self {
        let of_mates =
            trimmer.cutters.iter().map(|own| vec![Removed::default(); own.adapters.len()]);
        Self { trimmer, counts: Counts::default(), removed: of_mates.collect() }
    }

    pub fn add(&mut self, batch: &Trimmed) {
        self.counts.add(&batch.counts);
        for (of_mate, removals) in self.removed.iter_mut().zip(&batch.removals) {
            for (removal, is_turned) in removals {
                let (removed, edits) = (&mut of_mate[removal.adapter], removal.edits as usize);
                let by_edits =
                    removed.ends[removal.end as usize].entry(removal.letters).or_default();
                by_edits.resize(by_edits.len().max(edits + 1), 0);
                by_edits[edits] += 1;
                removed.turned += u64::from(*is_turned && removal.is_first);
            }
        }
    }

    /// By [`Reason`], for the filters that are on.
    fn dropped(&self) -> [Option<u64>; 4] {
        let filters = &self.trimmer.filters;
        let (least, most) = (filters.minimum_length.is_some(), filters.maximum_length.is_some());
        let is_on = [least, most, filters.discard_trimmed, filters.discard_untrimmed];
        std::array::from_fn(|reason| is_on[reason].then_some(self.counts.dropped[reason]))
    }

    /// Of a mate that has adapters.
    fn with_adapter(&self, mate: usize) -> Option<u64> {
        self.removed.get(mate).filter(|own| !own.is_empty()).map(|_| self.counts.with_adapter[mate])
    }

    /// Of a mate whose qualities are read.
    fn poor_letters(&self, mate: usize) -> Option<u64> {
        let clipper = self.trimmer.clippers.get(mate)?;
        clipper.reads_qualities().then_some(self.counts.poor_letters[mate])
    }

    fn all_poor_letters(&self) -> Option<u64> {
        (0..2).filter_map(|mate| self.poor_letters(mate)).reduce(|a, b| a + b)
    }

    fn adapters(&self, mate: usize) -> impl Iterator<Item = (&Adapter, &Removed)> {
        self.trimmer.cutters[mate].adapters.iter().zip(&self.removed[mate])
    }

    pub fn summary(&self) -> String {
        let (counts, is_paired) = (&self.counts, self.removed.len() == 2);
        let (reads, letters) = (counts.reads(), counts.letters_read.iter().sum());
        let mut lines = Vec::new();
        let mut line = |label: &str, count: Option<u64>, of: u64| {
            let Some(count) = count else { return };
            let share = 100.0 * count as f64 / of.max(1) as f64;
            lines.push(format!("{label:<28} {:>17} {share:>6.1}%", HumanCount(count).to_string()));
        };
        line(if is_paired { "pairs" } else { "reads" }, Some(reads), reads);
        for mate in 0..self.removed.len() {
            let which = if is_paired { format!(" in read {}", mate + 1) } else { String::new() };
            line(&format!("  with an adapter{which}"), self.with_adapter(mate), reads);
            for (adapter, removed) in self.adapters(mate).filter(|_| self.removed[mate].len() > 1) {
                let times = removed.times(0).max(removed.times(1));
                line(&format!("    {}", adapter.name), Some(times), reads);
            }
        }
        line("  turned by --revcomp", self.trimmer.may_turn.then_some(counts.turned), reads);
        for ((_, words), count) in REASONS.iter().zip(self.dropped()) {
            line(&format!("  {words}"), count, reads);
        }
        line("  written", Some(counts.written), reads);
        line("bases", Some(letters), letters);
        line("  cut for their quality", self.all_poor_letters(), letters);
        line("  written", Some(counts.letters_written.iter().sum()), letters);
        lines.join("\n")
    }

    pub fn json(&self, inputs: &[PathBuf]) -> Fields {
        let (counts, is_paired) = (&self.counts, self.removed.len() == 2);
        let mut filtered =
            json!({"too_many_n": null, "too_many_expected_errors": null, "casava_filtered": null});
        REASONS
            .iter()
            .zip(self.dropped())
            .for_each(|((key, _), count)| filtered[key] = json!(count));
        let adapters = |mate| -> Vec<_> {
            self.adapters(mate)
                .map(|(adapter, removed)| self.adapter_json(adapter, removed))
                .collect()
        };
        let path = |mate: usize| inputs.get(mate).map(|path| path.to_string_lossy());
        let arguments = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let arguments: Vec<_> = arguments.skip_while(|word| word != "trim").skip(1).collect();
        let reads = json!({
            "input": counts.reads(),
            "filtered": filtered,
            "output": counts.written,
            "reverse_complemented": self.trimmer.may_turn.then_some(counts.turned),
            "read1_with_adapter": self.with_adapter(0),
            "read2_with_adapter": self.with_adapter(1),
        });
        let letters = json!({
            "input": counts.letters_read.iter().sum::<u64>(),
            "input_read1": counts.letters_read[0],
            "input_read2": is_paired.then_some(counts.letters_read[1]),
            "quality_trimmed": self.all_poor_letters(),
            "quality_trimmed_read1": self.poor_letters(0),
            "quality_trimmed_read2": self.poor_letters(1),
            "poly_a_trimmed": null,
            "poly_a_trimmed_read1": null,
            "poly_a_trimmed_read2": null,
            "output": counts.letters_written.iter().sum::<u64>(),
            "output_read1": counts.letters_written[0],
            "output_read2": is_paired.then_some(counts.letters_written[1]),
        });
        vec![
            ("tag", json!(TAG)),
            ("schema_version", json!([0, 3])),
            ("cutadapt_version", json!(VERSION)),
            ("command_line_arguments", json!(arguments)),
            ("input", json!({"path1": path(0), "path2": path(1), "paired": is_paired})),
            ("read_counts", reads),
            ("basepair_counts", letters),
            ("adapters_read1", json!(adapters(0))),
            ("adapters_read2", json!(is_paired.then(|| adapters(1)))),
        ]
    }

    fn adapter_json(&self, adapter: &Adapter, removed: &Removed) -> Value {
        let end = |end: usize| {
            let part = adapter.parts[end].as_ref()?;
            let length = |(&len, by_edits): (&usize, &Vec<u64>)| {
                let chance = 0.25f64.powi(len.min(part.letters.len()) as i32);
                let expect = (10.0 * chance * self.counts.reads() as f64).round_ties_even() / 10.0;
                json!({"len": len, "expect": expect, "counts": by_edits})
            };
            Some(json!({
                "type": kind(part),
                "sequence": String::from_utf8_lossy(&part.letters),
                "error_rate": part.rate(),
                "indels": part.tolerance.allows_gaps,
                "matches": removed.times(end),
                "trimmed_lengths": removed.ends[end].iter().map(length).collect::<Vec<_>>(),
            }))
        };
        json!({
            "name": adapter.name,
            "total_matches": removed.times(0) + removed.times(1),
            "on_reverse_complement": (self.counts.turned > 0).then_some(removed.turned),
            "linked": adapter.linked().is_some(),
            "five_prime_end": end(0),
            "three_prime_end": end(1),
        })
    }
}

fn kind(part: &Part) -> &'static str {
    match part.place {
        Place::Front => "regular_five_prime",
        Place::Prefix => "anchored_five_prime",
        Place::Suffix => "anchored_three_prime",
        _ => "regular_three_prime",
    }
}
