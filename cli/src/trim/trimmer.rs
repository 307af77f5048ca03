//! Takes a batch of reads through the steps of a trim: clipping, adapters, filters and writing.

use swsieve_formats::Batch;

use super::{
    adapter::Adapter,
    args::{Cuts, Filters, Lengths, PairFilter},
    cutter::{Cut, Cutter, Removal},
    quality::Clipper,
    report::{Counts, Reason},
};
use crate::{
    failure::Failure,
    reads::{Form, Subread},
    runner::Runner,
};

/// What follows the header of a read that `--revcomp` has turned.
const TURNED: &str = " rc";

pub struct Trimmer {
    /// One of each for each mate.
    pub clippers: Vec<Clipper>,
    pub cutters: Vec<Cutter>,
    pub filters: Filters,
    pub may_turn: bool,
    form: Form,
    files: usize,
}

/// What has become of a batch.
pub struct Trimmed {
    /// For each file.
    pub texts: Vec<Vec<u8>>,
    pub counts: Counts,
    /// For each mate, with whether the read was turned.
    pub removals: Vec<Vec<(Removal, bool)>>,
}

impl Trimmer {
    pub fn new(
        adapters: [Vec<Adapter>; 2],
        cuts: Cuts,
        filters: Filters,
        is_paired: bool,
        form: Form,
        files: usize,
    ) -> Result<Self, Failure> {
        let limits = [filters.minimum_length, filters.maximum_length];
        if !is_paired && limits.iter().flatten().any(|lengths| lengths.names_both) {
            return Err(Failure::usage("-m and -M take two lengths only for pairs"));
        }
        if cuts.revcomp && matches!(form, Form::Bam { .. }) {
            return Err(Failure::usage(
                "--revcomp cannot write BAM, whose tags follow the read's strand",
            ));
        }
        let mates = if is_paired { 2 } else { 1 };
        let clippers =
            (0..mates).map(|mate| Clipper::new(&cuts, mate)).collect::<Result<_, _>>()?;
        let cutter = |adapters| Cutter::new(adapters, cuts.times, !cuts.no_index);
        let cutters = adapters.into_iter().take(mates).map(cutter).collect();
        Ok(Self { clippers, cutters, filters, may_turn: cuts.revcomp, form, files })
    }

    pub fn trim(&self, runner: &Runner, batch: &Batch) -> Result<Trimmed, Failure> {
        let (mates, mut counts) = (self.cutters.len(), Counts::default());
        let clipped = self.clip(batch, &mut counts)?;
        let cut = |mate: usize, is_turned: bool| {
            let reads = clipped[if is_turned { mates - 1 - mate } else { mate }].iter();
            let reads =
                reads.map(|&read| if is_turned && mates == 1 { read.reversed() } else { read });
            self.cutters[mate].cut(runner, batch, reads)
        };
        let way =
            |is_turned| (0..mates).map(|mate| cut(mate, is_turned)).collect::<Result<Vec<_>, _>>();
        let ways = [way(false)?, if self.may_turn { way(true)? } else { Vec::new() }];
        let score = |way: usize, read: usize| -> i32 {
            ways[way].iter().filter_map(|(cuts, _)| cuts[read].score).sum()
        };
        let way_of = |read| usize::from(self.may_turn && score(1, read) > score(0, read));

        let room =
            (0..batch.len()).map(|record| batch.text(record).len()).sum::<usize>() / self.files;
        let mut texts: Vec<_> =
            (0..self.files).map(|_| Vec::with_capacity(room + room / 16)).collect();
        for read in 0..batch.len() / mates {
            let way = way_of(read);
            let cuts = &[0, mates - 1].map(|mate| ways[way][mate].0[read])[..mates];
            let dropped = self.reason_to_drop(cuts);
            counts.add_read(cuts, way == 1, dropped);
            for (mate, cut) in cuts.iter().enumerate().filter(|_| dropped.is_none()) {
                let text = &mut texts[mate % self.files];
                self.form.write(batch, cut.subread, ["", TURNED][way], text)?;
            }
        }

        let mut removals = vec![Vec::new(); mates];
        for (way, of_mates) in ways.iter().enumerate() {
            for ((_, all), kept) in of_mates.iter().zip(&mut removals) {
                kept.extend(
                    all.iter().filter(|one| way_of(one.read) == way).map(|&one| (one, way == 1)),
                );
            }
        }
        Ok(Trimmed { texts, counts, removals })
    }

    /// Each mate's reads.
    fn clip(&self, batch: &Batch, counts: &mut Counts) -> Result<Vec<Vec<Subread>>, Failure> {
        if !batch.fastq && self.clippers.iter().any(Clipper::reads_qualities) {
            let origin = &batch.origin;
            return Err(Failure::usage(format!(
                "{origin} has no qualities for -q or --nextseq-trim"
            )));
        }
        let of_mate = |(mate, clipper): (usize, &Clipper)| {
            let clip = |record| {
                let (subread, poor) = clipper.clip(batch, record);
                counts.letters_read[mate] += batch.range(record).len() as u64;
                counts.poor_letters[mate] += poor as u64;
                subread
            };
            (mate..batch.len()).step_by(self.clippers.len()).map(clip).collect()
        };
        Ok(self.clippers.iter().enumerate().map(of_mate).collect())
    }

    /// The first filter that a read or a pair fails.
    fn reason_to_drop(&self, cuts: &[Cut]) -> Option<Reason> {
        let filters = &self.filters;
        let rule = filters.pair_filter.unwrap_or_default();
        // A mate with no verdict is not judged.
        let fails = |rule, verdict: &dyn Fn(usize) -> Option<bool>| {
            let mut verdicts = (0..cuts.len()).filter_map(verdict);
            match rule {
                PairFilter::Any => verdicts.any(|fails| fails),
                PairFilter::Both => verdicts.all(|fails| fails),
                PairFilter::First => verdicts.next() == Some(true),
            }
        };
        let is_beyond = |lengths: Option<Lengths>, side| {
            lengths.is_some_and(|Lengths { of_mates, .. }| {
                fails(rule, &|mate| Some(cuts[mate].subread.len().cmp(&of_mates[mate]?) == side))
            })
        };
        // A mate with no adapters of its own is never trimmed, and must not cost every pair.
        let is_one_sided = || self.cutters.iter().any(|cutter| cutter.adapters.is_empty());
        if is_beyond(filters.minimum_length, std::cmp::Ordering::Less) {
            Some(Reason::TooShort)
        } else if is_beyond(filters.maximum_length, std::cmp::Ordering::Greater) {
            Some(Reason::TooLong)
        } else if filters.discard_trimmed {
            fails(rule, &|mate| Some(cuts[mate].score.is_some())).then_some(Reason::Trimmed)
        } else if filters.discard_untrimmed {
            let rule = if is_one_sided() { PairFilter::Both } else { rule };
            fails(rule, &|mate| Some(cuts[mate].score.is_none())).then_some(Reason::Untrimmed)
        } else {
            None
        }
    }
}
