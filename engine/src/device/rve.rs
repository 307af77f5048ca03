//! Pairs scored by recursive variable expansion: what the kernels take, and their use on the CPU.

use rayon::prelude::*;
use swsieve_kernels::{
    cell::rve::Variant,
    cpu::{rve::Job, simd::Simd},
};
use swsieve_proto::{Kernel, Mode};

use crate::{aligner::alignment::Pair, params::scoring::Scoring, schedule::control::Audience};

/// Says why, if these kernels cannot align in `mode`.
pub(crate) fn accepts(mode: Mode, kernel: Kernel) -> Result<(), String> {
    match mode {
        Mode::Local => Ok(()),
        _ => Err(format!("the {kernel} kernel aligns in local mode only, not in {mode} mode")),
    }
}

/// What `rve2` or `rve3` stands for. Precomputation only adds register pressure: see docs/rve.md.
pub(crate) fn variant(kernel: Kernel) -> Variant {
    if kernel == Kernel::Rve2 { Variant::Rve2 } else { Variant::Rve3 }
}

pub(crate) fn score_pairs(
    simd: Simd,
    scoring: &Scoring,
    variant: Variant,
    pairs: &[Pair<'_>],
    audience: Audience<'_>,
) -> Vec<i32> {
    let &Scoring { ref table, gap_open, gap_extend, .. } = scoring;
    let interrupt = &|| audience.is_gone();
    let score = |&Pair { query, target, .. }: &Pair<'_>| {
        Job { table, gap_open, gap_extend, query, target, interrupt }.score(simd, variant)
    };
    pairs.par_iter().map(score).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{check::selftest::Trial, device::cpu::Cpu};

    #[test]
    fn every_variant_equals_the_reference() {
        for simd in Simd::available() {
            let trial =
                Trial { seeds: 0..200, most_targets: 2, longest_query: 200, longest_target: 330 };
            let score = |scoring: &Scoring, variant, pairs: &[Pair<'_>]| {
                Ok(score_pairs(simd, scoring, variant, pairs, Audience::default()))
            };
            trial.variants(&Cpu { simd }, score).unwrap();
        }
    }

    #[test]
    fn the_device_takes_them_by_name() {
        let trial = Trial { seeds: 0..40, most_targets: 40, longest_query: 12, longest_target: 12 };
        for kernel in [Kernel::Rve2, Kernel::Rve3] {
            trial.pairs(&Cpu { simd: Simd::best() }, kernel).unwrap();
        }
    }
}
