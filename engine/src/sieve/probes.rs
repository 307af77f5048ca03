//! The queries that are sifted, on their strands, stored as the band's kernel reads them.

use swsieve_kernels::{
    CODES,
    cpu::band::{FILLER, TILE},
};

use super::Sieve;

const MOST_RARE: u64 = 8;

pub(crate) struct Probes {
    pub(super) strands: usize,
    tiles: Vec<[u8; TILE]>,
    /// A query's strands follow one another.
    probes: Vec<Probe>,
}

#[derive(Clone, Copy)]
pub(super) struct Probe {
    first_tile: u32,
    pub len: u32,
    pub threshold: i32,
    /// The most that a wanted alignment loses. Negative if there can be none.
    pub loss: i32,
    rare: u8,
}

/// All that the choice of a query's bound depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Shape {
    pub len: u32,
    pub threshold: i32,
    /// On either strand.
    pub loss: i32,
    /// Its letters that are no common ones, such as wildcards, up to [`MOST_RARE`].
    pub rare: u8,
}

impl Probes {
    /// From the codes and the threshold of each strand of each query.
    pub fn new<'a>(
        sieve: &Sieve<'_>,
        strands: usize,
        given: impl Iterator<Item = (&'a [u8], i32)>,
    ) -> Self {
        // One sum gives a probe's best score, and above that its rare letters.
        let values: [u64; CODES] = std::array::from_fn(|code| {
            sieve.letters.clipped(code as u8) as u64
                + (u64::from(sieve.letters.own[code].is_none()) << 32)
        });
        let mut tiles = Vec::new();
        let probe = |(codes, threshold): (&[u8], i32)| {
            let (first_tile, (whole, rest)) = (tiles.len() as u32, codes.as_chunks());
            tiles.extend_from_slice(whole);
            if !rest.is_empty() {
                let mut last = [FILLER; TILE];
                last[..rest.len()].copy_from_slice(rest);
                tiles.push(last);
            }
            let sum: u64 = codes.iter().map(|&code| values[usize::from(code) % CODES]).sum();
            let loss =
                (i64::from(sum as u32) - i64::from(threshold)).min(i32::MAX as i64 / 2) as i32;
            Probe {
                first_tile,
                len: codes.len() as u32,
                threshold,
                loss,
                rare: (sum >> 32).min(MOST_RARE) as u8,
            }
        };
        let probes = given.map(probe).collect();
        Self { strands, tiles, probes }
    }

    pub fn queries(&self) -> usize {
        self.probes.len() / self.strands
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tiles[..]) + size_of_val(&self.probes[..])
    }

    #[inline]
    pub(super) fn get(&self, probe: u32) -> Probe {
        self.probes[probe as usize]
    }

    pub(super) fn of(&self, query: usize) -> std::ops::Range<u32> {
        (query * self.strands) as u32..((query + 1) * self.strands) as u32
    }

    #[inline]
    pub(super) fn query(&self, probe: u32) -> usize {
        // There are one or two strands.
        probe as usize >> (self.strands - 1)
    }

    #[inline]
    pub(super) fn tiles(&self, probe: Probe) -> &[[u8; TILE]] {
        &self.tiles[probe.first_tile as usize..][..(probe.len as usize).div_ceil(TILE)]
    }

    pub(super) fn codes(&self, probe: u32) -> &[u8] {
        let probe = self.get(probe);
        &self.tiles(probe).as_flattened()[..probe.len as usize]
    }

    pub(super) fn shape(&self, query: usize) -> Shape {
        let strands = &self.probes[query * self.strands..][..self.strands];
        let loss = strands.iter().map(|probe| probe.loss).fold(-1, i32::max);
        let Probe { len, threshold, rare, .. } = strands[0];
        Shape { len, threshold, loss, rare }
    }
}
