//! What a round hands to the collector of each of its slices.

use super::{picker::Mark, ranking::Leaders, slice::Slice};
use crate::{device::fleet::Usage, params::Rules, schedule::memory::Holding, site::Site};

/// Streamed records are counted from the first of the round, and then of the slice.
#[derive(Default)]
pub(crate) struct Found {
    /// In the end by streamed record, held record and place.
    pub(super) sites: Vec<Site>,
    /// With `best`, the leading queries of each target.
    pub(super) leaders: Vec<(usize, Leaders)>,
    /// With `all_hits`, where sites may end in a target that other slices search too: by target,
    /// then query.
    pub(super) marks: Vec<(usize, usize, Vec<Mark>)>,
    pub(super) usage: Usage,
    /// How many times less than a scan the round has cost.
    pub(super) saving: u64,
    /// Counts the sites and marks of the whole round.
    pub(super) memory: Holding,
}

impl Found {
    /// Puts a round's results in order, and gives each slice its own.
    pub(super) fn share_out(mut self, rules: &Rules, slices: &[&Slice]) -> Vec<Self> {
        let sides = |site: &Site| rules.swap_sides((site.query, site.target));
        let order = |site: &Site| (sides(site).1, sides(site).0, site.place());
        if !self.sites.is_sorted_by_key(order) {
            self.sites.sort_unstable_by_key(order);
        }
        self.marks.sort_by_key(|marks| (marks.0, marks.1));

        let mut first: usize = slices.iter().map(|slice| slice.records.len()).sum();
        let (cells, mut shares) = (slices.iter().map(|slice| slice.cells).sum(), Vec::new());
        for slice in slices[1..].iter().rev() {
            first -= slice.records.len();
            let mut share = Self {
                sites: split(&mut self.sites, |site| sides(site).1 < first),
                leaders: split(&mut self.leaders, |leaders| leaders.0 < first),
                marks: split(&mut self.marks, |marks| marks.0 < first),
                usage: self.usage.share(slice.cells, cells),
                ..Self::default()
            };
            for site in &mut share.sites {
                *rules.swap_sides((&mut site.query, &mut site.target)).1 -= first;
            }
            share.leaders.iter_mut().for_each(|leaders| leaders.0 -= first);
            share.marks.iter_mut().for_each(|marks| marks.0 -= first);
            shares.push(share);
        }
        self.usage = self.usage.share(slices[0].cells, cells);
        shares.push(self);
        shares.reverse();
        shares
    }
}

/// Takes the items after those that stay.
fn split<T>(items: &mut Vec<T>, stays: impl FnMut(&T) -> bool) -> Vec<T> {
    items.split_off(items.partition_point(stays))
}
