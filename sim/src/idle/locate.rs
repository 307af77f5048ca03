//! The stand-in for `locate_r16`, by the CPU's kernel for tiles.

use swsieve_kernels::Table;
use swsieve_kernels::cpu::pairs::tile::{Border, Entry, Tile, Wanted};
use swsieve_kernels::cpu::pairs::{Costs, Keep};
use swsieve_kernels::cpu::simd::Simd;
use swsieve_kernels::cuda::abi::{Reach, Tiles};

use super::StandIn;
use super::scores::Scoring;
use crate::error::Result;

const TILE_ROWS: usize = 2048;

/// The best local score that reaches `wanted`, and the first and last columns that do.
fn reach(scoring: &Scoring, table: &Table, sides: [&[u8]; 2], wanted: i32) -> [i32; 3] {
    let ([query, target], highest) =
        (sides, table.as_flattened().iter().copied().fold(0, i32::max));
    let costs = Costs { table, highest, bases: None, open: scoring.open, extend: scoring.extend };
    let border = |len| Border { corner: 0, entries: vec![Entry { score: 0, gap: 0 }; len] };
    let (mut top, mut found) = (border(target.len()), [0, i32::MAX, 0]);
    for query in query.chunks(TILE_ROWS) {
        let (tile, mut left) = (Tile { costs, query, target, floor: 0 }, border(query.len()));
        let wanted = Wanted { keep: Keep::Columns, threshold: wanted, saving: None };
        for peak in tile.fill(Simd::best(), &mut top, &mut left, wanted).peaks {
            let column = peak.column as i32;
            found = [found[0].max(peak.score), found[1].min(column), found[2].max(column)];
        }
    }
    found
}

impl StandIn<'_> {
    pub(super) fn locate(&mut self) -> Result {
        // SAFETY: it is a type of `abi`.
        let work: Tiles = unsafe { self.argument() }?;
        let (strips, rows) = (self.count_tiles(&work)?, self.named('r')? as i32);
        if work.wave > 0 {
            return Ok(());
        }
        let scoring = self.scoring(&work.recurrence)?;
        let turned: Table = std::array::from_fn(|column| scoring.table.map(|row| row[column]));
        for pair in strips.iter().filter(|strip| strip.index == 0) {
            let query = self.letters(work.recurrence.query_letters, pair.query)?.to_vec();
            let target = self.letters(work.letters, pair.target)?;
            let [score, first, last] =
                reach(&scoring, &scoring.table, [&query, target], pair.wanted);
            if score > 0 {
                let [.., row] = reach(&scoring, &turned, [target, &query], pair.wanted);
                let last_of_thread = row + (query.len() as i32 - row) % rows;
                self.write(work.reaches.at(pair.pair), &[Reach([-first, last, last_of_thread])])?;
            }
            self.write(work.scores.at(pair.pair), &[score])?;
        }
        Ok(())
    }
}
