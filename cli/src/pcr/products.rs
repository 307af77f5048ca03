//! Which of a pair's sites face each other.

use swsieve_proto::Strand;

use super::primers::{Pair, Role};

/// Where a primer binds a target.
#[derive(Clone, Copy)]
pub struct Site {
    pub start: u64,
    pub end: u64,
    pub strand: Strand,
    pub edits: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Product {
    pub start: u64,
    pub end: u64,
    /// The forward primer's, or none if both sites are of one side's primer.
    pub strand: Option<Strand>,
    /// The forward primer's and the reverse primer's, or without a strand the left and the right site's.
    pub edits: [u32; 2],
}

/// A pair's products of up to `longest` bases, in order. `sites_of` gives a primer's sites, and
/// `circle` is the target's length if it is one.
pub fn products<'a>(
    pair: &Pair,
    sites_of: impl Fn(usize) -> &'a [Site],
    longest: u64,
    circle: Option<u64>,
) -> Vec<Product> {
    let (mut lefts, mut rights) = (Vec::new(), Vec::new());
    for &(role, primer) in &pair.primers {
        for &site in sites_of(primer) {
            if site.strand == Strand::Forward {
                lefts.push((site, role, primer));
                continue;
            }
            rights.push((site, role, primer));
            let next_lap = |len| Site { start: site.start + len, end: site.end + len, ..site };
            rights.extend(circle.map(|len| (next_lap(len), role, primer)));
        }
    }
    rights.sort_unstable_by_key(|right| right.0.end);

    let (mut products, longest) = (Vec::new(), longest.min(circle.unwrap_or(u64::MAX)));
    for (left, role, primer) in lefts {
        let beyond = &rights[rights.partition_point(|right| right.0.end <= left.end)..];
        let near = beyond.iter().take_while(|right| right.0.end - left.start <= longest);
        for (right, other_role, other) in near.filter(|right| right.0.start > left.start) {
            let (strand, edits) = match role {
                _ if role == *other_role || primer == *other => (None, [left.edits, right.edits]),
                Role::Forward => (Some(Strand::Forward), [left.edits, right.edits]),
                Role::Reverse => (Some(Strand::Reverse), [right.edits, left.edits]),
            };
            products.push(Product { start: left.start, end: right.end, strand, edits });
        }
    }
    // Alternative primers may give the same product, and the best fit counts.
    let place = |product: &Product| (product.start, product.end, product.strand);
    products.sort_unstable_by_key(|one| (place(one), one.edits[0] + one.edits[1], one.edits));
    products.dedup_by_key(|product| place(product));
    products
}
