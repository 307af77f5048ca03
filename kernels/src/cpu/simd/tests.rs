//! Each operation of each vector, against the same on single integers.

use std::{array, vec::Vec};

use rand::{Rng, SeedableRng, rngs::SmallRng};

use super::{Isa, Score, Simd, Vector};
use crate::{CODES, with_isa};

/// The extremes and ties are common.
fn score<S: Score>(rng: &mut SmallRng) -> i32 {
    [S::MIN, S::MAX, 0, rng.random_range(-2..=2), rng.random_range(S::MIN..=S::MAX)]
        [rng.random_range(0..5)]
}

fn check<V: Vector>(isa: V::Isa, rng: &mut SmallRng) {
    let [a, b]: [Vec<i32>; 2] =
        array::from_fn(|_| (0..V::LANES).map(|_| score::<V::Score>(rng)).collect());
    let load = |scores: &[i32]| {
        V::load(isa, &scores.iter().map(|&score| V::Score::clamped(score)).collect::<Vec<_>>())
    };
    let expect = |name: &str, vector: V, lane: &dyn Fn(usize) -> i32| {
        let found: Vec<i32> = vector.to_array()[..V::LANES].iter().map(|&s| s.into()).collect();
        let wanted: Vec<i32> = (0..V::LANES).map(lane).collect();
        assert_eq!(found, wanted, "{name} of {}: {a:?}, {b:?}", std::any::type_name::<V>());
    };
    let unused_bits = 32 - 8 * size_of::<V::Score>();
    let wrapped = |score: i32| score << unused_bits >> unused_bits;
    let (x, y, zero) = (load(&a), load(&b), V::all(isa, 0));

    expect("all", V::all(isa, a[0]), &|_| a[0]);
    expect("add", x.add(y), &|k| wrapped(a[k].wrapping_add(b[k])));
    expect("sub", x.sub(y), &|k| wrapped(a[k].wrapping_sub(b[k])));
    expect("max", x.max(y), &|k| a[k].max(b[k]));
    expect("sub_floor", x.max(zero).sub_floor(y.max(zero)), &|k| {
        (a[k].max(0) - b[k].max(0)).max(0)
    });
    expect("and", x.and(y), &|k| a[k] & b[k]);
    expect("or", x.or(y), &|k| a[k] | b[k]);
    expect("select", V::select(x.gt(y), y, x), &|k| a[k].min(b[k]));
    for (mask, holds) in [(x.gt(y), i32::gt as fn(&i32, &i32) -> bool), (x.eq(y), i32::eq)] {
        let bits = (0..V::LANES).map(|k| u64::from(holds(&a[k], &b[k])) << k).sum::<u64>();
        assert_eq!(V::bits(mask), bits, "{a:?}, {b:?}");
    }
    for by in (0..V::LANES.ilog2()).map(|level| 1 << level) {
        let shifted = |k: usize| if k < by { b[V::LANES - by + k] } else { a[k - by] };
        expect("shift_up", x.shift_up(by, y), &shifted);
    }
    let row: [_; CODES] = array::from_fn(|_| V::Score::clamped(score::<V::Score>(rng)));
    let codes: Vec<u8> = (0..V::LANES).map(|_| rng.random_range(0..CODES as u8)).collect();
    expect("lookup", V::lookup(isa, &row, &codes), &|k| row[usize::from(codes[k])].into());
}

#[test]
fn every_operation_equals_that_on_integers() {
    fn check_widths<I: Isa>(isa: I, rng: &mut SmallRng) {
        check::<I::I8>(isa, rng);
        check::<I::I16>(isa, rng);
        check::<I::I32>(isa, rng);
    }
    let mut rng = SmallRng::seed_from_u64(0);
    for simd in Simd::available() {
        (0..100).for_each(|_| with_isa!(simd, |isa| check_widths(isa, &mut rng)));
    }
}

#[cfg(target_arch = "aarch64")]
#[test]
fn arm_uses_neon() {
    assert_eq!(Simd::best().name(), "neon");
}
