//! Huffman codes of limited length, in deflate's canonical order.

/// Some bits, of which the lowest is written first.
#[derive(Clone, Copy, Default)]
pub(super) struct Code {
    pub bits: u32,
    pub length: u32,
}

/// A code for each symbol that was counted. It is complete, as decoders demand, so at least two
/// symbols have one.
pub(super) fn codes<const N: usize>(counts: &[u32; N], longest: u32) -> [Code; N] {
    let mut symbols: Vec<usize> = (0..N).filter(|&symbol| counts[symbol] > 0).collect();
    let lacking = 2_usize.saturating_sub(symbols.len());
    symbols.extend((0..N).filter(|&symbol| counts[symbol] == 0).take(lacking));
    symbols.sort_by_key(|&symbol| counts[symbol]);
    // Rare symbols are counted as ever more common until the tree is shallow enough.
    let lengths = (0..)
        .map(|power| depths(symbols.iter().map(|&symbol| counts[symbol].max(1 << power)).collect()))
        .find(|depths| depths.iter().all(|&depth| depth <= longest))
        .expect("equal counts give the shallowest tree");

    let mut order: Vec<(u32, usize)> = lengths.into_iter().zip(symbols).collect();
    order.sort_unstable();
    // The next code stands in the top bits, which reversed are the first to be written.
    let (mut codes, mut next) = ([Code::default(); N], 0_u32);
    for (length, symbol) in order {
        codes[symbol] = Code { bits: next.reverse_bits(), length };
        next = next.wrapping_add(1 << (32 - length));
    }
    codes
}

/// The depth of each leaf, given their weights in rising order. Joined nodes rise in weight too,
/// so the lightest node is the first of one kind or the other.
fn depths(mut weights: Vec<u32>) -> Vec<u32> {
    let leaves = weights.len();
    let (mut parents, mut leaf, mut joined) = (vec![0; 2 * leaves - 1], 0, leaves);
    for parent in leaves..parents.len() {
        let mut weight = 0;
        for _ in 0..2 {
            let is_leaf = leaf < leaves && (joined == parent || weights[leaf] <= weights[joined]);
            let child = if is_leaf { &mut leaf } else { &mut joined };
            weight += weights[*child];
            parents[*child] = parent;
            *child += 1;
        }
        weights.push(weight);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_make_the_deepest_tree_still_give_a_complete_and_short_code() {
        let mut fibonacci = [1; 24];
        (2..24).for_each(|at| fibonacci[at] = fibonacci[at - 1] + fibonacci[at - 2]);
        for longest in [7, 15] {
            let shares = codes(&fibonacci, longest).map(|code| 1 << (longest - code.length));
            assert_eq!(shares.iter().sum::<u32>(), 1 << longest);
        }
    }
}
