//! How close each CPU kernel comes to the rate at which this core issues vector instructions.
//!
//! `cargo run --release --package swsieve-kernels --example issue_limit`

use std::{hint::black_box, iter, time::Instant};

use rand::{Rng, SeedableRng, rngs::SmallRng};
use swsieve_kernels::{
    CODES,
    cell::{bpbc::Scheme, lanes::Lanes},
    cpu::{
        bpbc::group,
        simd::{Isa, Simd, Vector},
        sweep::{Mode, Rows, Sweep, Width},
    },
    with_isa,
};

const QUERY: usize = 128;
const TARGETS: usize = 512;
const TARGET: usize = 1024;

fn main() {
    let mut rng = SmallRng::seed_from_u64(1);
    let mut bases = |count| Vec::from_iter((0..count).map(|_| 1u8 << rng.random_range(0..4)));
    let (query, targets) = (bases(QUERY), bases(TARGETS * TARGET));
    let targets: Vec<&[u8]> = targets.chunks(TARGET).collect();

    println!("| kernel | instructions a vector of cells | limit, GCUPS | GCUPS | share |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for simd in Simd::available().filter(|simd| simd.name() != "portable") {
        let issued = with_isa!(simd, |isa| instructions_a_second(isa));
        let row = |name: &str, instructions: f64, lanes: usize, seconds: f64| {
            let limit = issued * lanes as f64 / instructions / 1e9;
            let speed = (QUERY * TARGETS * TARGET) as f64 / seconds / 1e9;
            let (simd, share) = (simd.name(), 100.0 * speed / limit);
            println!("| {simd} {name} | {instructions} | {limit:.0} | {speed:.0} | {share:.0}% |");
        };
        for (width, bits) in Width::ALL.into_iter().zip([8, 16, 32]) {
            for (merged, gaps, cell) in [(true, "one gap score", 6.0), (false, "two", 8.0)] {
                // The best score takes one more a cell, or two a row where rows are skewed.
                let best = if simd.name() == "avx2" { 1.0 } else { 0.25 };
                // No instruction subtracts 32 bits with a floor.
                let floors = if bits < 32 { 0.0 } else { (cell - 4.0) / 2.0 };
                let seconds = wordwise(simd, width, merged, &query, &targets);
                let name = format!("wordwise, {bits} bits, {gaps}");
                row(&name, cell + best + floors, width.lanes(simd), seconds);
            }
        }
        // These are counts of three-input gates, which only AVX-512 has.
        if simd.name() == "avx512" {
            let mut group = group(simd, Scheme::STANDARD, &|| false);
            group.load(&mut targets.iter().copied());
            let filter = fastest(|| group.filter(&query, 30, &mut |_| ()));
            row("BPBC filter, 5 bits", 9.5 * 5.0, TARGETS, filter);
            let exact = fastest(|| drop(group.scores(&mut iter::repeat_n(&query[..], TARGETS))));
            row("BPBC exact, 9 bits", 16.0 * 9.0 + 4.0, TARGETS, exact);
        }
    }
}

fn fastest(mut work: impl FnMut()) -> f64 {
    let seconds = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..50).map(seconds).fold(f64::INFINITY, f64::min)
}

/// Sums and maxima, in enough independent chains to hide their latency.
fn instructions_a_second<I: Isa>(isa: I) -> f64 {
    const CHAINS: usize = 12;
    const ROUNDS: usize = 200_000;
    let seconds = fastest(|| {
        isa.enter(
            #[inline(always)]
            || {
                let zero = I::I8::all(isa, 0);
                let (mut chains, step, floor) = black_box(([zero; CHAINS], zero, zero));
                for _ in 0..ROUNDS {
                    for chain in &mut chains {
                        *chain = chain.add_max(step, floor);
                    }
                }
                black_box(chains);
            },
        );
    });
    (2 * CHAINS * ROUNDS) as f64 / seconds
}

fn wordwise(simd: Simd, width: Width, merged: bool, query: &[u8], targets: &[&[u8]]) -> f64 {
    let mut table = [[-3; CODES]; CODES];
    (0..CODES).for_each(|code| table[code][code] = 2);
    let sweep = Sweep {
        simd,
        width,
        table: &table,
        extremes: (-3, 2),
        gap_open: 5,
        gap_extend: 2,
        merged,
        mode: Mode::Local,
        strip_rows: usize::MAX,
        interrupt: &|| false,
    };
    let layout = sweep.lay_out(targets);
    fastest(|| sweep.run(&layout, &[Rows { codes: query, threshold: 40 }], &mut |_, _, _| ()))
}
