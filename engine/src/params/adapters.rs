//! `adapter` and `min_overlap`: which alignments count as a copy of an adapter in a read.

use swsieve_proto::{Adapter, Alphabet, Mode, Params, Side, Strands};

use super::decimal_product;
use crate::aligner::alignment::Edges;

const MIN_OVERLAP: u32 = 3;
/// The code of N: all four bases.
const ANY_BASE: u8 = 15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Adapters {
    pub place: Adapter,
    min_overlap: usize,
    /// A rate as a fraction, or a count of edits in a whole adapter over 1.
    most: (u128, u128),
}

/// The most edits in a copy of one adapter, by how many of its letters the copy has. It is -1 for
/// too few letters, and never falls as they grow.
pub(crate) struct Allowance(Vec<i32>);

impl Adapters {
    /// Fills in the alphabet, the strand and the overlap. The edits have been checked.
    pub fn resolve(params: &mut Params) -> Result<Option<Self>, String> {
        let Some(place) = params.adapter else {
            return params
                .min_overlap
                .map_or(Ok(None), |_| Err("min_overlap needs adapter".into()));
        };
        let most = params.max_edits.or(params.max_mismatches);
        let most =
            most.ok_or("adapter needs max_edits or max_mismatches, such as max_edits 0.1")?;
        let refused = [
            ("translate", params.translate.is_some()),
            ("the alphabet protein", params.alphabet == Some(Alphabet::Protein)),
            ("the mode global", params.mode != Some(Mode::Infix)),
            ("a strand but forward", params.strand.is_some_and(|own| own != Strands::Forward)),
            ("stream queries", params.stream == Some(Side::Queries)),
            ("min_score", params.min_score.is_some()),
            ("min_fraction", params.min_fraction.is_some()),
            ("exact_start", params.exact_start.is_some()),
            ("exact_end", params.exact_end.is_some()),
            ("top", params.top.is_some()),
            ("best", params.best),
            ("overlapping", params.overlapping),
            ("circular", params.circular),
            ("ends", params.ends.is_some()),
            ("self (all_pairs)", params.all_pairs),
        ];
        if let Some((name, _)) = refused.iter().find(|(_, is_given)| *is_given) {
            return Err(format!("adapter cannot go with {name}"));
        }
        (params.alphabet, params.strand) = (Some(Alphabet::Dna), Some(Strands::Forward));
        let min_overlap = match (place, params.min_overlap) {
            (_, Some(0)) => return Err("min_overlap must be at least 1".into()),
            (Adapter::Back | Adapter::Front, _) => *params.min_overlap.get_or_insert(MIN_OVERLAP),
            (_, None) => u32::MAX,
            _ => return Err(format!("min_overlap cannot go with adapter {place}, which is whole")),
        };
        let most = if most < 1.0 { decimal_product(most, 1) } else { (most as u128, 1) };
        Ok(Some(Self { place, min_overlap: min_overlap as usize, most }))
    }

    pub fn is_anchored(self) -> bool {
        matches!(self.place, Adapter::Prefix | Adapter::Suffix)
    }

    /// The mode that has every alignment of an adapter among its own.
    pub fn mode(self) -> Mode {
        if self.is_anchored() { Mode::Infix } else { Mode::Overlap }
    }

    /// For the alignments that end with the adapter's last letter, in a window of a read.
    pub fn edges(self, at_start: bool) -> Edges {
        Edges {
            free_target_start: self.place != Adapter::Prefix,
            free_query_start: self.place == Adapter::Front && at_start,
            ..Edges::of(Mode::Infix)
        }
    }

    /// An N earns no edit, and some other letter of a copy matches.
    pub fn allowance(self, codes: &[u8]) -> Allowance {
        let is_called = |code: &&u8| **code != ANY_BASE;
        let (edits, mut letters) = self.most;
        if edits >= letters {
            letters = codes.iter().filter(is_called).count().max(1) as u128;
        }
        let (mut most, mut called) = (vec![-1], 0);
        for len in 1..=codes.len() {
            let added = if self.place == Adapter::Front { codes.len() - len } else { len - 1 };
            called += u128::from(is_called(&&codes[added]));
            let allowed = (called * edits / letters).min(called.saturating_sub(1));
            most.push(if len < self.min_overlap.min(codes.len()) { -1 } else { allowed as i32 });
        }
        Allowance(most)
    }
}

impl Allowance {
    /// The adapter's length.
    pub fn letters(&self) -> usize {
        self.0.len() - 1
    }

    /// The most edits in any copy.
    pub fn most(&self) -> i32 {
        self.0[self.letters()].max(0)
    }

    /// The most letters of a read in any copy.
    pub fn span(&self) -> usize {
        self.letters() + self.most() as usize
    }

    #[inline]
    pub fn allows(&self, letters: usize, edits: i32) -> bool {
        edits <= self.0[letters.min(self.letters())]
    }

    /// The least that a copy scores, with 1 for each of the adapter's letters and `-cost` an edit.
    pub fn least_score(&self, cost: i32) -> i32 {
        let copies = (0..).zip(&self.0).filter(|(_, most)| **most >= 0);
        copies.map(|(letters, most)| letters - cost * most).min().unwrap_or(i32::MAX)
    }
}
