//! The formats of one tab-separated line a hit.

use swsieve_proto::{Hit, Side};

use super::{
    alignment::Alignment,
    line::{IdRule, Text},
};
use crate::Layout;

pub(super) fn tsv_header(text: &mut Text, layout: &Layout) {
    if let Some(columns) = &layout.columns {
        return columns.tsv_header(text);
    }
    text.put("query\ttarget\tstrand\tscore\tquery_start\tquery_end\tquery_len\t");
    text.put("target_start\ttarget_end\ttarget_len\tidentity\tcigar\tquery_index\ttarget_index");
    if layout.statistics {
        text.put("\tevalue\tbitscore");
    }
    if layout.margin {
        text.put("\tmargin");
    }
    if layout.edits {
        text.put("\tedits");
    }
    if layout.translated.is_some() {
        text.put("\tframe");
    }
    text.put("\n");
}

pub(super) fn tsv(text: &mut Text, hit: &Hit, layout: &Layout) {
    if let Some(columns) = &layout.columns {
        return columns.tsv(text, hit);
    }
    text.id(&hit.query, IdRule::Cell).tab().id(&hit.target, IdRule::Cell).tab();
    text.put(hit.strand.as_str()).tab().int(hit.score).tab();
    for (start, end, len) in [
        (hit.query_start, hit.query_end, hit.query_len),
        (hit.target_start, hit.target_end, hit.target_len),
    ] {
        text.or_star(start, Text::int).tab().or_star(end, Text::int).tab().int(len).tab();
    }
    text.or_star(hit.identity, |text, identity| text.fixed(identity, 4)).tab();
    text.or_star(hit.cigar.as_deref(), Text::put).tab();
    text.int(hit.query_index).tab().int(hit.target_index);
    if layout.statistics {
        text.tab().or_star(hit.evalue, Text::float).tab().or_star(hit.bitscore, Text::float);
    }
    if layout.margin {
        text.tab().or_star(hit.margin, Text::int);
    }
    if layout.edits {
        text.tab().or_star(hit.edits, Text::int);
    }
    if layout.translated.is_some() {
        text.tab().or_star(hit.frame, Text::int);
    }
    text.put("\n");
}

pub(super) fn paf(text: &mut Text, hit: &Hit) {
    text.id(&hit.query, IdRule::Word).tab().int(hit.query_len).tab();
    let Some(alignment) = Alignment::of(hit) else {
        // As minimap2 writes a query without a hit.
        text.put("0\t0\t*\t*\t0\t0\t0\t0\t0\t0\n");
        return;
    };
    let counts = alignment.counts();
    text.int(alignment.query.start).tab().int(alignment.query.end).tab();
    text.put(hit.strand.as_str()).tab();
    text.id(&hit.target, IdRule::Word).tab().int(hit.target_len).tab();
    text.int(alignment.target.start).tab().int(alignment.target.end).tab();
    text.int(counts.matches).tab().int(counts.columns).put("\t255");
    text.put("\tNM:i:").int(counts.columns - counts.matches).put("\tAS:i:").int(hit.score);
    text.put("\tcg:Z:").put(alignment.cigar).put("\n");
}

pub(super) fn bed(text: &mut Text, hit: &Hit) {
    let Some(alignment) = Alignment::of(hit) else { return };
    text.id(&hit.target, IdRule::Word).tab();
    text.int(alignment.target.start).tab().int(alignment.target.end).tab();
    // BED allows no other scores.
    text.id(&hit.query, IdRule::Word).tab().int(hit.score.clamp(0, 1000)).tab();
    text.put(hit.strand.as_str()).put("\n");
}

pub(super) fn blast6(text: &mut Text, hit: &Hit, layout: &Layout) {
    let Some(alignment) = Alignment::of(hit) else { return };
    let counts = alignment.counts();
    // BLAST counts down on the target, but for blastx, whose target has no strands.
    let stranded = layout.translated.map_or(Side::Targets, |(side, _)| side);
    text.id(&hit.query, IdRule::Word).tab().id(&hit.target, IdRule::Word).tab();
    text.fixed(100.0 * counts.matches as f64 / counts.columns.max(1) as f64, 3).tab();
    text.int(counts.columns).tab().int(counts.mismatches).tab().int(counts.gap_opens).tab();
    for (side, range) in [(Side::Queries, &alignment.query), (Side::Targets, &alignment.target)] {
        let (first, last) = (range.start + 1, range.end);
        let counts_down = alignment.reverse && side == stranded;
        let (from, to) = if counts_down { (last, first) } else { (first, last) };
        text.int(from).tab().int(to).tab();
    }
    text.or_star(hit.evalue, Text::float).tab().or_star(hit.bitscore, Text::float).put("\n");
}
