//! Warns of samples whose barcodes are too close to tell apart.

use std::collections::BTreeSet;

use swsieve_formats::{Batch, Record};

use super::{assign::Assigner, rules::ERROR};
use crate::{
    failure::Failure,
    reads::{Search, Subread},
    runner::Runner,
};

const MOST_NAMED: usize = 5;

/// Two samples are too close if a single error in a read of one can leave it no clear lead over the
/// other. Where no error is allowed, that must hold of a perfect read.
pub fn warn(assigner: &Assigner<'_>, runner: &Runner) -> Result<(), Failure> {
    let samples = assigner.samples;
    let enough = |barcode: usize| {
        let rule = assigner.rules[barcode];
        rule.min_margin + if rule.min_score + ERROR <= rule.perfect() { 2 * ERROR } else { 0 }
    };
    let greatest = (0..samples.barcodes.len()).map(enough).max().unwrap_or(0);
    let neighbours = neighbours(assigner, runner, greatest)?;

    let mut close = BTreeSet::new();
    for (&[first, second], owners) in &samples.by_barcodes {
        for &(near_first, lead) in &neighbours[first] {
            let seconds =
                if samples.are_dual { &neighbours[second][..] } else { &[(near_first, 0)] };
            let is_close =
                |(_, more): &&(usize, i32)| lead + more < enough(first).max(enough(second));
            for &(near_second, _) in seconds.iter().filter(is_close) {
                for other in samples.with([near_first, near_second], assigner.mates == 2) {
                    let owners = owners.iter().filter(|&&owner| owner != other);
                    close.extend(owners.map(|&owner| [owner.min(other), owner.max(other)]));
                }
            }
        }
    }
    if close.is_empty() {
        return Ok(());
    }
    let name = |pair: &[usize; 2]| pair.map(|sample| &*samples.names[sample]).join(" and ");
    let mut named: Vec<String> = close.iter().take(MOST_NAMED).map(name).collect();
    named.extend(
        (close.len() > MOST_NAMED).then(|| format!("{} more pairs", close.len() - MOST_NAMED)),
    );
    tracing::warn!(
        "these samples' barcodes are too close to tell apart, so one error or none can leave a read \
         unassigned or give it to the other: {}",
        named.join("; ")
    );
    Ok(())
}

/// For each barcode, itself and those that score less than `most` below it in a perfect copy of it,
/// each with that lead.
fn neighbours(
    assigner: &Assigner<'_>,
    runner: &Runner,
    most: i32,
) -> Result<Vec<Vec<(usize, i32)>>, Failure> {
    let (samples, rules, mut copies) =
        (assigner.samples, &assigner.rules, Batch::new("the barcodes"));
    for letters in &samples.barcodes {
        copies.push(Record { id: "barcode", letters, qualities: None });
    }
    let mut neighbours: Vec<_> = (0..rules.len()).map(|barcode| vec![(barcode, 0)]).collect();
    let shortest = rules.iter().map(|rule| rule.perfect()).min().unwrap_or(0);
    for (barcodes, _) in &assigner.groups {
        let search =
            Search::new(rules[barcodes[0]].params(shortest - most + 1), samples.queries(barcodes));
        let subreads = (0..copies.len()).map(|barcode| Subread::whole(&copies, barcode));
        for found in search.find(runner, &copies, subreads)? {
            let (other, lead) =
                (barcodes[found.query], rules[found.subread].perfect() - found.score);
            if other != found.subread && lead < most {
                neighbours[found.subread].push((other, lead));
            }
        }
    }
    Ok(neighbours)
}
