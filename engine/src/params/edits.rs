//! Thresholds in edits: `max_edits`, `max_mismatches` and the letters that must match exactly.
//!
//! Kernels score each edit as -1. A hit's score is that plus the length of its query.

use swsieve_proto::{Mode, Params, Strand};

use super::decimal_product;

/// The longest query with exact letters, whose whole matrix is held to trace it back.
const LONGEST_WITH_EXACT: usize = 2000;
/// The longest query with no gaps, which are barred by an opening cost of up to its length.
const LONGEST_GAPLESS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edits {
    /// A count, or below 1 a share of the query.
    most: f64,
    pub allows_gaps: bool,
    /// How many of the query's first and last letters take no edit.
    exact: [u32; 2],
}

impl Edits {
    /// Fills in the mode.
    pub fn resolve(params: &mut Params) -> Result<Option<Self>, String> {
        let (name, most) = match (params.max_edits, params.max_mismatches) {
            (Some(_), Some(_)) => {
                return Err("give either max_edits or max_mismatches, not both".into());
            }
            (Some(most), None) => ("max_edits", most),
            (None, Some(most)) => ("max_mismatches", most),
            (None, None) if params.exact_start.or(params.exact_end).is_some() => {
                let name = if params.exact_end.is_some() { "exact_end" } else { "exact_start" };
                return Err(format!("{name} needs max_edits or max_mismatches"));
            }
            (None, None) => return Ok(None),
        };
        if !((0.0..1.0).contains(&most) || f64::from(most as u32) == most) {
            return Err(format!(
                "{name} must be a whole number of letters, or a share of the query between 0 and 1 \
                 (10% is 0.1), not {most}"
            ));
        }
        let scoring = [
            ("match", params.match_score.is_some()),
            ("mismatch", params.mismatch.is_some()),
            ("matrix", params.matrix.is_some()),
            ("gap_open", params.gap_open.is_some()),
            ("gap_extend", params.gap_extend.is_some()),
        ];
        if let Some((other, _)) = scoring.iter().find(|(_, is_given)| *is_given) {
            return Err(format!("{name} counts each edit as 1, so it cannot go with {other}"));
        }
        match *params.mode.get_or_insert(Mode::Infix) {
            Mode::Infix | Mode::Global => {}
            mode => return Err(format!("{name} works in the modes infix and global, not {mode}")),
        }
        let exact = [params.exact_start, params.exact_end].map(|letters| letters.unwrap_or(0));
        Ok(Some(Self { most, allows_gaps: params.max_edits.is_some(), exact }))
    }

    /// How many a query of this length may have.
    pub fn most(&self, query_len: usize) -> i64 {
        if self.most >= 1.0 {
            return self.most as i64;
        }
        let (product, scale) = decimal_product(self.most, query_len as u64);
        (product / scale) as i64
    }

    pub fn has_exact(&self) -> bool {
        self.exact != [0, 0]
    }

    /// How many of the first and last letters take no edit, on a strand as it is aligned.
    pub fn exact(&self, strand: Strand) -> [u16; 2] {
        let [start, end] = self.exact.map(|letters| letters.min(LONGEST_WITH_EXACT as u32) as u16);
        if strand == Strand::Forward { [start, end] } else { [end, start] }
    }

    /// Says why, if a query is too long for them.
    pub fn check_length(&self, query_len: usize) -> Result<(), String> {
        let (longest, name) = match self.exact {
            [0, 0] if self.allows_gaps => return Ok(()),
            [0, 0] => (LONGEST_GAPLESS, "max_mismatches"),
            [_, 0] => (LONGEST_WITH_EXACT, "exact_start"),
            _ => (LONGEST_WITH_EXACT, "exact_end"),
        };
        if query_len > longest {
            return Err(format!("has {query_len} letters, and {name} takes at most {longest}"));
        }
        Ok(())
    }
}
