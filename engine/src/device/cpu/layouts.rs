//! Keeps the sweep's layouts of a set's windows with the set, so that they are transposed once.

use std::{convert::Infallible, ops::Range, sync::Arc};

use swsieve_kernels::cpu::sweep::{Layout, Sweep};

use crate::{
    device::{CodesKey, Resident},
    forms::Form,
};

struct Kept {
    layout: Arc<Layout>,
    key_bytes: usize,
}

#[derive(PartialEq)]
struct Key {
    codes: CodesKey,
    lanes: usize,
    panel_width: usize,
    windows: Vec<Range<usize>>,
}

impl Form for Kept {
    type Key = Key;

    fn bytes(&self) -> usize {
        self.layout.bytes() + self.key_bytes
    }
}

/// What [`Sweep::lay_out`] gives for these windows of a set's codes.
pub(super) fn kept(
    resident: Resident<'_>,
    sweep: &Sweep<'_>,
    windows: Vec<Range<usize>>,
) -> Arc<Layout> {
    let (lanes, panel_width) = (sweep.width.lanes(sweep.simd), sweep.panel_width());
    let key = Key { codes: resident.key(), lanes, panel_width, windows };
    let Ok(kept) = resident.forms.get(key, |Key { windows, .. }: &Key| {
        let sequences: Vec<_> =
            windows.iter().map(|range| &resident.codes[range.clone()]).collect();
        let layout = Arc::new(sweep.lay_out(&sequences));
        Ok::<_, Infallible>(Kept { layout, key_bytes: size_of_val(&windows[..]) })
    });
    kept.layout.clone()
}

#[cfg(test)]
mod tests {
    use swsieve_kernels::cpu::simd::Simd;
    use swsieve_proto::Kernel;

    use super::*;
    use crate::{
        check::selftest::Trial,
        device::{Device, Pass, Scan, cpu::Cpu},
        forms::Forms,
    };

    /// One cache serves all codes, windows and lanes, so a key that lacks any gives wrong scores.
    #[test]
    fn kept_layouts_are_used_again_and_only_where_they_fit() {
        let forms = Forms::new(usize::MAX);
        let scan = |scan: &Scan<'_>| {
            let run = |simd, codes: &Arc<Vec<u8>>, windows, forms: Option<&Forms>| {
                let resident = forms.map(|forms| Resident { codes, forms, windows: None });
                let mut passes = Cpu { simd }.scan(&Scan { codes, windows, resident, ..*scan })?;
                passes.results.sort();
                Ok::<Vec<Pass>, String>(passes.results)
            };
            let own = Arc::new(scan.codes.to_vec());
            let reversed = Arc::new(scan.codes.iter().rev().copied().collect());
            let halves: Vec<_> =
                scan.windows.iter().map(|range| range.start + range.len() / 2..range.end).collect();
            for simd in Simd::available() {
                for (codes, windows) in
                    [(&reversed, scan.windows), (&own, &halves), (&own, scan.windows)]
                {
                    let expected = run(simd, codes, windows, None)?;
                    assert_eq!(run(simd, codes, windows, Some(&forms))?, expected);
                }
            }
            let bytes = forms.bytes();
            let passes = run(Simd::best(), &own, scan.windows, Some(&forms));
            assert_eq!(forms.bytes(), bytes);
            passes
        };
        let trial =
            Trial { seeds: 0..40, most_targets: 300, longest_query: 30, longest_target: 30 };
        trial.scan_by(&Cpu { simd: Simd::best() }, Kernel::Wordwise, scan).unwrap();
        assert!(forms.bytes() > 0);
    }
}
