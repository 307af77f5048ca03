//! Stand-ins for `pack` and the transpositions, and the way back from columns to targets.

use swsieve_kernels::cuda::abi::{Bundles, Column, Extent, Pack, Quad, Transpose, WARP};

use super::StandIn;
use super::scores::Target;
use crate::error::Result;

const LANES: usize = WARP as usize;

impl StandIn<'_> {
    pub(super) fn pack(&mut self) -> Result {
        // SAFETY: it is a type of `abi`.
        let Pack { letters, bundles } = unsafe { self.argument() }?;
        for (bundle, columns) in (0..).zip(self.read(bundles.bundles, bundles.count())?) {
            let mut packed = vec![[bundles.blank as u8; LANES]; columns.len as usize];
            for (lane, target) in self.places(&bundles, bundle)?.into_iter().enumerate() {
                let codes = self.letters(letters, target)?;
                packed.iter_mut().zip(codes).for_each(|(column, &code)| column[lane] = code);
            }
            self.write(bundles.columns.at(columns.start).cast(), &packed)?;
            self.count_bytes(2 * size_of_val(&packed[..]) as u64);
        }
        Ok(())
    }

    pub(super) fn transpose(&mut self) -> Result {
        // SAFETY: it is a type of `abi`.
        let Transpose { bundles, planes } = unsafe { self.argument() }?;
        let plane = |codes: &[u8; LANES], base: u8| {
            (0..LANES).fold(0, |word, lane| word | u32::from(codes[lane] >> base & 1) << lane)
        };
        let columns = self.read(bundles.columns.cast::<[u8; LANES]>(), bundles.column_count)?;
        let quad = |codes| Quad([0, 1, 2, 3].map(|base| plane(codes, base)));
        self.count_bytes((columns.len() * (size_of::<Column>() + size_of::<Quad>())) as u64);
        self.write(planes, &columns.iter().map(quad).collect::<Vec<_>>())
    }

    fn places(&mut self, bundles: &Bundles, bundle: u32) -> Result<Vec<Extent>> {
        self.read(bundles.targets.at(bundle * WARP), WARP)
    }

    /// The targets, in the order of their lanes.
    pub(super) fn targets(&mut self, bundles: &Bundles) -> Result<Vec<Target>> {
        let mut targets = Vec::new();
        for (bundle, columns) in (0..).zip(self.read(bundles.bundles, bundles.count())?) {
            let lens: Vec<u32> = self.places(bundles, bundle)?.iter().map(|one| one.len).collect();
            let start = bundles.columns.at(columns.start).address();
            let packed = self.memory.read(start, columns.len as usize * LANES)?;
            targets.extend(self.scores.bundle(packed, &lens));
        }
        targets.truncate(bundles.target_count as usize);
        Ok(targets)
    }
}
