//! A hash table of the words of many probes, which one look-up a target letter searches for all.
//!
//! Nearly all of a target's words are in no probe, so a Bloom filter, which fits the cache, is asked
//! first. A word that passes leads to its entries, and each of those to a probe and a row: a seed.

use std::ops::Range;

use swsieve_kernels::cpu::{
    simd::Simd,
    words::{CHUNK, Filter, Scratch, Speller, Spelling, prefetch},
};

use super::{large::zeros, letters::Letters, pieces::Word, probes::Probe};

/// Entries are put in order in two passes once they are too many for the cache.
const PILE_BITS: u32 = 15;

/// Memory is asked for so many items before it is read.
const AHEAD: usize = 16;

pub(super) struct Table {
    spelling: Spelling,
    filter: Filter,
    /// The bits of a hash that its slot ignores.
    shift: u32,
    /// Where each slot's entries start, and where the last one's end.
    starts: Vec<u32>,
    entries: Vec<Entry>,
    origins: Vec<Origin>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    hash: u32,
    origin: u32,
}

/// Where a word comes from, with all that a check needs, so that it takes one read from memory.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub number: u32,
    pub probe: Probe,
    /// The row that the word's first letter faces.
    pub row: u32,
    pub slack: u32,
    /// Whether the word is a gram, which needs others beside it.
    pub is_counted: bool,
}

pub(super) struct TableBuilder<'a> {
    alphabet: &'a Letters,
    letters: usize,
    /// With words in place of their hashes.
    entries: Vec<Entry>,
    origins: Vec<Origin>,
}

impl<'a> TableBuilder<'a> {
    pub fn new(alphabet: &'a Letters, letters: usize) -> Self {
        Self { alphabet, letters, entries: Vec::new(), origins: Vec::new() }
    }

    /// How many entries some words would make.
    pub fn entries_of(&self, words: &[Word]) -> usize {
        let ways = |word: &Word| {
            (self.alphabet.count as usize).saturating_pow(self.letters as u32 - word.letters)
        };
        words.iter().map(ways).fold(0, usize::saturating_add)
    }

    /// Each word has its own row.
    pub fn add(&mut self, origin: Origin, words: &[Word]) {
        for word in words {
            if self
                .origins
                .last()
                .is_none_or(|last| (last.number, last.row) != (origin.number, word.row))
            {
                self.origins.push(Origin { row: word.row, ..origin });
            }
            self.add_each_ending(word.classes, word.letters as usize);
        }
    }

    fn add_each_ending(&mut self, classes: u32, letters: usize) {
        if letters == self.letters {
            return self
                .entries
                .push(Entry { hash: classes, origin: self.origins.len() as u32 - 1 });
        }
        for class in 0..self.alphabet.count {
            self.add_each_ending(classes << self.alphabet.bits | class, letters + 1);
        }
    }

    pub fn finish(self) -> Table {
        let Self { alphabet, letters, mut entries, origins } = self;
        let (word_bits, size) =
            (alphabet.bits * letters as u32, entries.len().next_power_of_two().ilog2());
        let mut filter = Filter::new(word_bits, size);
        let slot_bits = size.min(word_bits).max(1);
        entries.iter_mut().for_each(|entry| entry.hash = filter.hash(entry.hash));

        let (pile_bits, shift) =
            (size.saturating_sub(PILE_BITS).min(slot_bits).min(10), 32 - slot_bits);
        let (mut piled, mut piles) = (zeros(entries.len()), vec![0; (1 << pile_bits) + 1]);
        deal(
            &entries,
            |hash| (u64::from(hash) >> (32 - pile_bits)) as usize,
            &mut piles,
            &mut piled,
        );
        let (mut entries, mut one_pile) = (piled, entries);
        let (slots, mut starts) = (1 << (slot_bits - pile_bits), zeros((1 << slot_bits) + 1));
        for (pile, bounds) in piles.windows(2).enumerate() {
            let (own, starts) =
                (bounds[0] as usize..bounds[1] as usize, &mut starts[pile * slots..][..=slots]);
            one_pile.clear();
            one_pile.extend_from_slice(&entries[own.clone()]);
            deal(
                &one_pile,
                |hash| (hash >> shift) as usize % slots,
                starts,
                &mut entries[own.clone()],
            );
            starts.iter_mut().for_each(|start| *start += bounds[0]);
            entries[own].iter().for_each(|entry| filter.insert(entry.hash));
        }
        Table { spelling: alphabet.spelling(letters), filter, shift, starts, entries, origins }
    }
}

/// A counting sort, which leaves in `starts` where each pile starts and where the last ends.
#[inline(always)]
fn deal(entries: &[Entry], pile: impl Fn(u32) -> usize, starts: &mut [u32], dealt: &mut [Entry]) {
    starts.fill(0);
    entries.iter().for_each(|entry| starts[pile(entry.hash)] += 1);
    let mut end = 0;
    for start in starts.iter_mut() {
        end += *start;
        *start = end;
    }
    for entry in entries.iter().rev() {
        let start = &mut starts[pile(entry.hash)];
        *start -= 1;
        dealt[*start as usize] = *entry;
    }
}

/// Looks up the words of a target, a chunk at a time.
pub(super) struct Reader<'a> {
    table: &'a Table,
    simd: Simd,
    speller: Speller,
    scratch: Box<Scratch>,
    passed: Vec<(u32, u32)>,
    slots: Vec<Range<u32>>,
    /// Origins, by number and in full, each with its place in the chunk.
    matches: Vec<(u32, u32)>,
    found: Vec<(Origin, u32)>,
}

impl Table {
    pub fn bytes(&self) -> usize {
        let lists = size_of_val(&self.entries[..]) + size_of_val(&self.origins[..]);
        self.filter.bytes() + size_of_val(&self.starts[..]) + lists
    }

    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    pub fn reader(&self, simd: Simd) -> Reader<'_> {
        let (scratch, passed, slots, matches, found) = Default::default();
        Reader {
            table: self,
            simd,
            speller: Speller::new(simd, self.spelling),
            scratch,
            passed,
            slots,
            matches,
            found,
        }
    }
}

impl Reader<'_> {
    /// Finds each word of a probe that starts at one of up to [`CHUNK`] places in the codes, unless
    /// there may be over `most`. Each step is a loop of its own, so that its reads from memory overlap.
    pub fn read(
        &mut self,
        codes: &[u8],
        places: Range<usize>,
        most: usize,
    ) -> Option<&[(Origin, u32)]> {
        debug_assert!(places.len() <= CHUNK);
        let Self { table, simd, speller, scratch, passed, slots, matches, found } = self;
        passed.clear();
        table.filter.pass(
            *simd,
            speller.spell(&codes[places.start..], places.len()),
            scratch,
            passed,
        );
        let slot = |&(_, hash): &(u32, u32)| (hash >> table.shift) as usize;
        passed.iter().for_each(|word| prefetch(&table.starts, slot(word)));
        slots.clear();
        slots
            .extend(passed.iter().map(slot).map(|slot| table.starts[slot]..table.starts[slot + 1]));
        let count = slots.iter().map(Range::len).sum();
        if count > most {
            return None;
        }
        matches.resize(matches.len().max(count), (0, 0));
        slots.iter().take(AHEAD).for_each(|slot| prefetch(&table.entries, slot.start as usize));
        let mut matched = 0;
        for (at, (&(place, hash), slot)) in passed.iter().zip(&*slots).enumerate() {
            if let Some(ahead) = slots.get(at + AHEAD) {
                prefetch(&table.entries, ahead.start as usize);
                prefetch(&table.entries, ahead.end as usize);
            }
            for entry in &table.entries[slot.start as usize..slot.end as usize] {
                matches[matched] = (entry.origin, place);
                matched += usize::from(entry.hash == hash);
            }
        }
        found.clear();
        found.extend(
            matches[..matched]
                .iter()
                .map(|&(origin, place)| (table.origins[origin as usize], place)),
        );
        Some(found)
    }
}
