//! What is cut off a read before adapters are sought: fixed lengths, and ends of poor quality.

use swsieve_formats::Batch;

use super::args::Cuts;
use crate::{failure::Failure, reads::Subread};

/// For one mate.
pub struct Clipper {
    /// Letters at the start and the end.
    fixed: [usize; 2],
    dark_cutoff: Option<i32>,
    cutoffs: Option<[i32; 2]>,
    quality_base: i32,
}

impl Clipper {
    pub fn new(cuts: &Cuts, mate: usize) -> Result<Self, Failure> {
        let mut fixed = [0; 2];
        for &letters in [&cuts.cut, &cuts.second_cut][mate] {
            if std::mem::replace(
                &mut fixed[usize::from(letters < 0)],
                letters.unsigned_abs() as usize,
            ) > 0
            {
                return Err(Failure::usage("-u and -U cut each end only once"));
            }
        }
        let own = cuts.second_quality_cutoff.filter(|_| mate == 1);
        Ok(Self {
            fixed,
            dark_cutoff: cuts.nextseq_trim.map(i32::from),
            cutoffs: own.or(cuts.quality_cutoff).filter(|&cutoffs| cutoffs != [0, 0]),
            quality_base: cuts.quality_base.into(),
        })
    }

    pub fn reads_qualities(&self) -> bool {
        self.dark_cutoff.is_some() || self.cutoffs.is_some()
    }

    /// What is left, and how many letters went for their quality.
    pub fn clip(&self, reads: &Batch, record: usize) -> (Subread, usize) {
        let subread = Subread::whole(reads, record).after(self.fixed[0]);
        let mut subread = subread.first(subread.len().saturating_sub(self.fixed[1]));
        let (len, record) = (subread.len(), self.reads_qualities().then(|| reads.record(record)));
        let Some((letters, Some(qualities))) = record.map(|own| (own.letters, own.qualities))
        else {
            return (subread, 0);
        };
        let quality = |at: usize| i32::from(qualities[at]) - self.quality_base;
        if let Some(cutoff) = self.dark_cutoff {
            let lack = |at: usize| if letters[at] == b'G' { 1 } else { cutoff - quality(at) };
            subread = subread.first(subread.len() - poor_letters(subread.range().rev().map(lack)));
        }
        if let Some([front, back]) = self.cutoffs {
            let start = poor_letters(subread.range().map(|at| front - quality(at)));
            let end = poor_letters(subread.range().rev().map(|at| back - quality(at)));
            subread = subread.first(subread.len() - end).after(start);
        }
        (subread, len - subread.len())
    }
}

/// BWA's rule. From how far each quality lies below the cutoff, going inwards: the letters up to the
/// peak of the sum, before that first falls below 0.
fn poor_letters(lacks: impl Iterator<Item = i32>) -> usize {
    let (mut sum, mut peak, mut poor) = (0, 0, 0);
    for (letters, lack) in (1..).zip(lacks) {
        sum += i64::from(lack);
        if sum < 0 {
            break;
        } else if sum > peak {
            (peak, poor) = (sum, letters);
        }
    }
    poor
}
