//! Checks a run's parameters and fills in their defaults, before any work starts.

pub(crate) mod adapters;
pub(crate) mod columns;
pub(crate) mod db_size;
pub(crate) mod edits;
pub(crate) mod encode;
pub(crate) mod mask;
pub(crate) mod n_runs;
pub(crate) mod query;
pub(crate) mod read_options;
pub(crate) mod scoring;
pub(crate) mod selection;
pub(crate) mod statistics;
pub(crate) mod translation;

use swsieve_formats::{Column, Columns, Layout};
use swsieve_proto::{Mode, Params, Side, Strands};

use crate::{
    Error,
    params::{
        adapters::Adapters, edits::Edits, mask::Masker, scoring::Scoring, statistics::Statistics,
        translation::Translation,
    },
    reading::Reading,
};

/// How many letters of streamed queries `auto` reads to choose the alphabet.
pub const ALPHABET_SAMPLE: usize = 1 << 16;

/// What a run does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Task {
    /// Every query against every target.
    Screen,
    /// Query i against target i.
    Align,
}

/// Parameters that can be honoured.
pub(crate) struct Rules {
    /// With their defaults filled in.
    pub params: Params,
    pub scoring: Scoring,
    /// Set if the thresholds count edits.
    pub edits: Option<Edits>,
    /// Set if the queries are adapters.
    pub adapters: Option<Adapters>,
    pub mode: Mode,
    /// Each query's probes: its strands, or their frames if it is translated.
    pub strands: &'static [Reading],
    pub translation: Option<Translation>,
    pub masker: Option<Masker>,
    pub columns: Option<Columns>,
    /// Set if hits get E-values.
    pub statistics: Option<Statistics>,
}

/// What a run with these parameters tells its sink first. `queries` holds the letters of the
/// held queries, or the first [`ALPHABET_SAMPLE`] of streamed ones.
pub fn layout(task: Task, params: &Params, queries: &[u8]) -> Result<Layout, Error> {
    Ok(Rules::new(task, params, queries)?.layout())
}

impl Rules {
    pub fn new(task: Task, params: &Params, queries: &[u8]) -> Result<Self, Error> {
        let rules = Self::resolve(task, params.clone(), queries).map_err(Error::Params)?;
        encode::check_query_alphabet(params, queries)?;
        Ok(rules)
    }

    fn resolve(task: Task, mut params: Params, queries: &[u8]) -> Result<Self, String> {
        Translation::prepare(&mut params)?;
        if task == Task::Align {
            check_align(&params)?;
        }
        if params.overlapping {
            params.all_hits = true;
            if let Some(mode) = params.mode.replace(Mode::Infix).filter(|&mode| mode != Mode::Infix)
            {
                return Err(format!("overlapping works in the mode infix, not {mode}"));
            }
        }
        let edits = Edits::resolve(&mut params)?;
        let adapters = Adapters::resolve(&mut params)?;
        let mode = *params.mode.get_or_insert_default();
        let scoring = Scoring::resolve(&mut params, queries)?;
        let translates = params.translate.is_some();
        let both = translates || (scoring.dna && task == Task::Screen);
        let default = if both { Strands::Both } else { Strands::Forward };
        let searched = match params.strand.get_or_insert(default) {
            Strands::Forward => 0..1,
            _ if !scoring.dna && !translates => {
                return Err("strand applies to DNA, but the alphabet is protein".into());
            }
            Strands::Reverse => 1..2,
            _ => 0..2,
        };
        let translation = Translation::new(&mut params, &scoring, searched.clone())?;
        let strands = match &translation {
            None => &Reading::STRANDS[searched],
            Some(Translation { side: Side::Queries, frames, .. }) => frames,
            Some(_) => &[Reading::FORWARD],
        };
        let (masker, columns) = (Masker::new(params.mask, &scoring)?, Columns::chosen(&params)?);
        check_ranges(&params)?;
        if task == Task::Screen {
            check_screen(&params, mode, scoring.dna)?;
            params.stream.get_or_insert_default();
        }
        let shows_evalues = Columns::any_chosen(&params, &[Column::Evalue, Column::Bitscore]);
        let wants_statistics =
            params.max_evalue.is_some() || params.top.is_some() || params.db_size.is_some();
        let statistics = Statistics::find(&scoring)
            .filter(|_| (wants_statistics || shows_evalues) && mode == Mode::Local)
            .map(|statistics| statistics.translating(params.translate));
        if let Some(columns) = &columns {
            columns::check(columns, &params, statistics.is_some())?;
        }
        if params.max_evalue.is_some() && statistics.is_none() {
            return Err("max_evalue needs statistics, and this scoring has none: they are known for local \
                        alignment with the matrices, scores and gap costs that BLAST supports. Use min_score"
                .into());
        }
        Ok(Self {
            params,
            scoring,
            edits,
            adapters,
            mode,
            strands,
            translation,
            masker,
            columns,
            statistics,
        })
    }

    /// How the run translates this side, if it does.
    pub fn translation_of(&self, side: Side) -> Option<&Translation> {
        self.translation.as_ref().filter(|translation| translation.side == side)
    }

    /// How many strands of DNA are searched. A strand's frames have a code for each base.
    pub fn strand_count(&self) -> usize {
        self.translation.as_ref().map_or(self.strands.len(), |own| own.frames.len() / 3)
    }

    pub fn layout(&self) -> Layout {
        Layout {
            statistics: self.statistics.is_some(),
            margin: self.params.best,
            edits: self.edits.is_some(),
            dna: self.scoring.dna,
            translated: self.translation.as_ref().map(|own| (own.side, own.code)),
            columns: self.columns,
            circular: self.params.circular,
        }
    }
}

fn check_ranges(params: &Params) -> Result<(), String> {
    for (name, share) in [
        ("min_fraction", params.min_fraction),
        ("min_identity", params.min_identity),
        ("min_coverage", params.min_coverage),
        ("min_target_coverage", params.min_target_coverage),
    ] {
        if let Some(share) = share.filter(|share| !(0.0..=1.0).contains(share)) {
            return Err(format!("{name} must be from 0 to 1 (90% is 0.9), not {share}"));
        }
    }
    if let Some(evalue) = params.max_evalue.filter(|evalue| !(evalue.is_finite() && *evalue > 0.0))
    {
        return Err(format!("max_evalue must be a number above 0, not {evalue}"));
    }
    let counts = [
        ("top", params.top.map(u64::from)),
        ("ends", params.ends.map(u64::from)),
        ("db_size", params.db_size),
    ];
    match counts.iter().find(|(_, count)| *count == Some(0)) {
        Some((name, _)) => Err(format!("{name} must be at least 1")),
        None => Ok(()),
    }
}

fn check_screen(params: &Params, mode: Mode, dna: bool) -> Result<(), String> {
    let Params { min_score, min_fraction, max_evalue, max_edits, max_mismatches, top, .. } = params;
    let has_limit = min_fraction.or(*max_evalue).or(*max_edits).or(*max_mismatches).is_some();
    if min_score.is_none() && top.is_none() && !has_limit {
        let suggestion = if dna {
            "min_score 30 for adapters in reads, or max_mismatches 2 for primers"
        } else {
            "max_evalue 0.001, min_score 60, or top 10"
        };
        return Err(format!(
            "screen needs min_score, min_fraction, max_evalue, max_edits, max_mismatches or top; \
             try {suggestion}"
        ));
    }
    if params.all_hits && !matches!(mode, Mode::Local | Mode::Infix) {
        return Err(format!("all_hits works in the modes local and infix, not {mode}"));
    }
    if params.ends.is_some() && mode == Mode::Global {
        return Err("ends cannot go with the mode global, which aligns the whole target".into());
    }
    if params.all_pairs && params.best {
        return Err(
            "self (all_pairs) cannot go with best; top 1 gives each record's nearest".into()
        );
    }
    if params.circular && !matches!(mode, Mode::Local | Mode::Infix) {
        return Err(format!("circular works in the modes local and infix, not {mode}"));
    }
    if params.circular && params.translate.is_some() {
        return Err("translate cannot go with circular".into());
    }
    if params.circular && params.ends.is_some() {
        return Err("ends cannot go with circular: a circle has none".into());
    }
    if params.min_margin.is_some() && !params.best {
        return Err("min_margin needs best".into());
    }
    Ok(())
}

fn check_align(params: &Params) -> Result<(), String> {
    let given = [
        ("min_score", params.min_score.is_some()),
        ("min_fraction", params.min_fraction.is_some()),
        ("max_evalue", params.max_evalue.is_some()),
        ("max_edits", params.max_edits.is_some()),
        ("max_mismatches", params.max_mismatches.is_some()),
        ("exact_start", params.exact_start.is_some()),
        ("exact_end", params.exact_end.is_some()),
        ("adapter", params.adapter.is_some()),
        ("min_overlap", params.min_overlap.is_some()),
        ("overlapping", params.overlapping),
        ("circular", params.circular),
        ("min_identity", params.min_identity.is_some()),
        ("min_coverage", params.min_coverage.is_some()),
        ("min_target_coverage", params.min_target_coverage.is_some()),
        ("self (all_pairs)", params.all_pairs),
        ("top", params.top.is_some()),
        ("best", params.best),
        ("min_margin", params.min_margin.is_some()),
        ("all_hits", params.all_hits),
        ("ends", params.ends.is_some()),
        ("stream", params.stream.is_some()),
    ];
    match given.iter().find(|(_, given)| *given) {
        Some((name, _)) => {
            Err(format!("align gives one row a pair, whatever its score: {name} belongs to screen"))
        }
        None => Ok(()),
    }
}

/// `share * whole`, rounded up as the decimal that the user wrote: 0.56 of 50 is 28, where
/// floating point gives 28.000000000000004.
pub(crate) fn share_of(share: f64, whole: u64) -> u64 {
    let (product, scale) = decimal_product(share, whole);
    product.div_ceil(scale) as u64
}

/// `share * whole` as an exact fraction, for a share up to 1.
fn decimal_product(share: f64, whole: u64) -> (u128, u128) {
    let text = format!("{:e}", share.abs());
    let (mantissa, exponent) = text.split_once('e').expect("scientific notation has an exponent");
    let digits = mantissa.replace('.', "");
    let decimals =
        digits.len() as i32 - 1 - exponent.parse::<i32>().expect("an exponent is a number");
    let product = digits.parse::<u128>().expect("a mantissa is a number") * u128::from(whole);
    (product, 10u128.saturating_pow(decimals.unsigned_abs()))
}

#[cfg(test)]
mod tests {
    use super::share_of;

    #[test]
    fn shares_round_up_as_decimals() {
        let shares =
            [(0.56, 50), (0.561, 50), (1.0, 7), (0.0, 7), (-0.0, 7), (1e-300, 7), (0.07, 100)];
        assert_eq!(shares.map(|(share, whole)| share_of(share, whole)), [28, 29, 7, 0, 0, 1, 7]);
    }
}
