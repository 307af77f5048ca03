//! The bound by pieces: cut a probe into pieces, and deal out the loss that it may have. Any wanted
//! alignment stays within the budget of some piece, so the target holds a word of that piece's
//! neighbourhood.
//!
//! A guide of 23 with 3 edits is cut into 12 and 11 letters with 1 edit each: 2 in both would be 4.

use std::ops::Range;

use super::{Sieve, letters::Letters};

/// So many words are remembered, to leave out copies.
const RECENT: usize = 1024;

/// How a probe is cut.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cutting {
    pub count: usize,
    /// Where budgets differ, a piece with the greater is so many letters longer.
    pub longer: usize,
}

/// The start of a target word, and the row of the probe that its first letter faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word {
    pub classes: u32,
    /// Whatever letters follow so many, the word is wanted.
    pub letters: u32,
    pub row: u32,
}

/// A probe has more words than it is worth, or a piece that any letters match.
pub(super) struct TooMany;

impl Cutting {
    /// Each piece's rows and budget. A path that is over all the budgets loses more than `loss`.
    pub fn piece(self, index: usize, len: usize, loss: i32) -> (Range<usize>, i32) {
        let (share, richer) = ((loss as usize + 1) / self.count, (loss as usize + 1) % self.count);
        let even = len.saturating_sub(richer * self.longer);
        let start =
            |index: usize| (index * even / self.count + index.min(richer) * self.longer).min(len);
        (start(index)..start(index + 1), (share + usize::from(index < richer)) as i32 - 1)
    }
}

impl Sieve<'_> {
    /// Appends a probe's words of up to `letters` letters, in at most `steps` steps.
    pub(super) fn neighbourhoods(
        &self,
        (codes, loss): (&[u8], i32),
        cutting: Cutting,
        (letters, steps): (usize, usize),
        words: &mut Vec<Word>,
    ) -> Result<(), TooMany> {
        let piece = |index| cutting.piece(index, codes.len(), loss);
        let whole =
            |rows: Range<usize>| codes[rows].iter().map(|&code| self.letters.clipped(code)).sum();
        let earlier = words.len();
        let mut walk = Walk {
            alphabet: &self.letters,
            letters: letters as u32,
            steps,
            words,
            piece: &[],
            first: 0,
            start: 0,
            clips_end: false,
            earlier,
            recent: [0; RECENT],
        };
        for index in 0..cutting.count {
            let (rows, budget) = piece(index);
            #[cfg(test)]
            let budget = budget - i32::from(self.fault == Some(super::tests::Fault::Budget));
            // To clip this piece is to clip all of its neighbour, which may then pay for both.
            let is_clipped_past = |neighbour: Option<usize>| {
                let neighbour = neighbour.filter(|&other| other < cutting.count).map(piece);
                self.clips()
                    && neighbour.is_none_or(|(rows, other)| budget + other + 2 > whole(rows))
            };
            (walk.piece, walk.first) = (&codes[rows.clone()], rows.start);
            walk.clips_end = is_clipped_past(Some(index + 1));
            let clips_start = is_clipped_past(index.checked_sub(1));

            // A gap that runs into a piece has paid its opening in the one before.
            let mut gap = if index == 0 { Gap::None } else { Gap::Insertion };
            let mut left = budget;
            for start in 0..=rows.len() {
                if left < 0 {
                    break;
                }
                walk.start = start;
                walk.go(start, 0, 0, left, gap)?;
                left =
                    if clips_start { left - self.letters.clipped(walk.piece[start]) } else { -1 };
                gap = Gap::None;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    None,
    Insertion,
    Deletion,
}

/// Follows every path through one piece that stays within its budget.
struct Walk<'a> {
    alphabet: &'a Letters,
    letters: u32,
    steps: usize,
    words: &'a mut Vec<Word>,
    piece: &'a [u8],
    /// The piece's first row in the probe, and the paths' first row in the piece.
    first: usize,
    start: usize,
    clips_end: bool,
    /// The words of other probes come before this place.
    earlier: usize,
    /// By its hash, where a word may be among this probe's.
    recent: [u16; RECENT],
}

impl Walk<'_> {
    /// Goes on from a row, with a word of `letters` so far and so much of the budget `left`.
    fn go(
        &mut self,
        mut row: usize,
        mut classes: u32,
        mut letters: u32,
        mut left: i32,
        mut gap: Gap,
    ) -> Result<(), TooMany> {
        self.steps = self.steps.checked_sub(1).ok_or(TooMany)?;
        let alphabet = self.alphabet;
        let (bits, open, extend) = (alphabet.bits, alphabet.losses.open, alphabet.losses.extend);
        while letters < self.letters && !self.may_end(row, left) {
            let code = self.piece[row];
            let (&(class, loss), others) = alphabet.choices(code).split_first().ok_or(TooMany)?;
            if left > 0 || others.first().is_some_and(|other| other.1 == 0) {
                let opening = |same| if gap == same { extend } else { open + extend };
                let after_deletion = left - opening(Gap::Deletion);
                for class in (0..alphabet.count).filter(|_| row > 0 && after_deletion >= 0) {
                    self.go(
                        row,
                        classes << bits | class,
                        letters + 1,
                        after_deletion,
                        Gap::Deletion,
                    )?;
                }
                let after_insertion = left - opening(Gap::Insertion) - alphabet.clipped(code);
                if after_insertion >= 0 {
                    self.go_down(row + 1, classes, letters, after_insertion)?;
                }
                for &(class, loss) in others.iter().take_while(|other| other.1 <= left) {
                    self.go(row + 1, classes << bits | class, letters + 1, left - loss, Gap::None)?;
                }
            }
            if loss > left {
                return Ok(());
            }
            (row, classes, letters) = (row + 1, classes << bits | class, letters + 1);
            (left, gap) = (left - loss, Gap::None);
        }
        self.add(Word { classes, letters, row: (self.first + self.start) as u32 });
        if letters == 0 { Err(TooMany) } else { Ok(()) }
    }

    /// Several paths lead to one word, as a gap can lie anywhere in a run of one letter. Most such
    /// copies are caught here, and the others do no harm.
    #[inline]
    fn add(&mut self, word: Word) {
        let recent =
            &mut self.recent[(word.classes.wrapping_mul(0x9E37_79B1) >> 16) as usize % RECENT];
        if self.words.get(self.earlier + usize::from(*recent)) != Some(&word) {
            *recent = (self.words.len() - self.earlier) as u16;
            self.words.push(word);
        }
    }

    /// Goes on in an insertion, unless that is so long that it could overflow the stack.
    fn go_down(
        &mut self,
        row: usize,
        classes: u32,
        letters: u32,
        left: i32,
    ) -> Result<(), TooMany> {
        if row > self.start + 4 * self.letters as usize + 32 {
            return Err(TooMany);
        }
        self.go(row, classes, letters, left, Gap::Insertion)
    }

    #[inline]
    fn may_end(&self, row: usize, left: i32) -> bool {
        let clip = |left: i32, &code: &u8| {
            Some(left - self.alphabet.clipped(code)).filter(|&left| left >= 0)
        };
        row == self.piece.len()
            || (self.clips_end && self.piece[row..].iter().try_fold(left, clip).is_some())
    }
}
