//! The bound that a query is sifted by, and the words that it gives.

use super::{
    Probes, Sieve,
    grams::Basis,
    pieces::{Cutting, Word},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// No alignment can reach the threshold.
    Nothing,
    Pieces(Cutting),
    /// `least` of the grams are intact, if all letters are common ones.
    Grams {
        letters: usize,
        basis: Basis,
        least: i64,
    },
}

impl Method {
    pub(super) fn basis(self) -> Basis {
        if let Self::Grams { basis, .. } = self { basis } else { Basis::Score }
    }
}

impl Sieve<'_> {
    /// Appends a probe's words by some method: those of pieces have up to `letters` letters, and take
    /// about `most` steps at most. Gives how many grams a seed needs, or 0 if any word is an
    /// seed, or nothing if the method fails for this probe's letters.
    pub(super) fn words(
        &self,
        probes: &Probes,
        probe: u32,
        method: Method,
        (letters, most): (usize, usize),
        words: &mut Vec<Word>,
    ) -> Option<usize> {
        let (codes, shape) = (probes.codes(probe), probes.shape(probes.query(probe)));
        match method {
            Method::Nothing => Some(0),
            Method::Pieces(cutting) => {
                let steps = most.saturating_mul(2);
                self.neighbourhoods((codes, shape.loss), cutting, (letters, steps), words)
                    .ok()
                    .map(|()| 0)
            }
            Method::Grams { letters, basis, least } => {
                let least = least - self.grams(codes, letters, basis, words);
                (least > 0).then_some(least as usize)
            }
        }
    }
}
