//! Turns text into tokens: pairs of literals, and matches of even length.

use std::{array, hint::select_unpredictable, ops::Range};

use super::{BLOCK_TEXT, token::Token};

const WINDOW: u16 = 1 << 15;
const LONGEST_MATCH: usize = 258;
/// Fewer bases cost more as a match than as literals. So many bytes are hashed.
const SHORTEST_MATCH: usize = 6;
/// The bytes that are compared at once.
const WORD: usize = 8;
const HASH_BITS: u32 = 14;
const MULTIPLIER: u64 = 0x9e37_79b1_85eb_ca87;
/// Matches are found for so many pairs at a time, which keeps them in the nearest cache.
const RUN: usize = 2048;
/// The pairs that are hashed before the table is touched.
const GROUP: usize = 8;

pub(super) struct Matcher<'a> {
    text: &'a [u8],
    /// The last place with each hash, modulo 65,536.
    places: Box<[u16; 1 << HASH_BITS]>,
    tokens: Vec<Token>,
}

impl<'a> Matcher<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let tokens = vec![Token::default(); text.len().min(BLOCK_TEXT) / 2];
        Self { text, places: Box::new([0; _]), tokens }
    }

    /// The tokens of the next block, which leave out an odd last byte.
    pub fn tokens(&mut self, block: Range<usize>) -> &mut [Token] {
        let text = &self.text[..block.end];
        let (mut place, mut count) = (block.start, 0);
        let (mut distances, mut lengths) = ([0; RUN], [0; RUN]);
        while place + 2 * GROUP + WORD <= text.len() {
            let pairs = RUN.min((text.len() - WORD - place) / 2) / GROUP * GROUP;
            let (distances, lengths) = (&mut distances[..pairs], &mut lengths[..pairs]);
            look_up(text, place, &mut self.places, distances);
            // SAFETY: the table holds 0 or places that were passed, so a distance, even modulo
            // 65,536, is at most its own place.
            unsafe { compare(text, place, distances, lengths) };
            let (pairs, tokens) = walk(text, place, distances, lengths, &mut self.tokens[count..]);
            (place, count) = (place + 2 * pairs, count + tokens);
        }
        for &pair in text[place..].as_chunks().0 {
            self.tokens[count] = Token::literals(pair);
            count += 1;
        }
        &mut self.tokens[..count]
    }
}

/// Finds for each pair from `start` on how far back the word there last had its hash.
#[inline(never)]
fn look_up(text: &[u8], start: usize, places: &mut [u16; 1 << HASH_BITS], distances: &mut [u16]) {
    let mut place = start as u16;
    let groups = text[start..].windows(2 * GROUP + WORD).step_by(2 * GROUP);
    for (bytes, distances) in groups.zip(distances.as_chunks_mut::<GROUP>().0) {
        let hash = |at| {
            let hash = word_at(bytes, at).wrapping_mul(MULTIPLIER << (8 * (WORD - SHORTEST_MATCH)));
            (hash >> (64 - HASH_BITS)) as usize
        };
        let hashes: [_; GROUP] = array::from_fn(|pair| (hash(2 * pair), hash(2 * pair + 1)));
        for ((even, odd), distance) in hashes.into_iter().zip(distances) {
            *distance = place.wrapping_sub(places[even]);
            places[even] = place;
            places[odd] = place.wrapping_add(1);
            place = place.wrapping_add(2);
        }
    }
}

/// Gives each pair from `start` on the pairs of its token, up to a word's: 1 for literals.
///
/// # Safety
///
/// No distance may reach before the text. Checking each would take 7% of the encoder's time.
#[inline(never)]
unsafe fn compare(text: &[u8], start: usize, distances: &[u16], lengths: &mut [u8]) {
    assert!(start + 2 * distances.len() + WORD <= text.len());
    for (pair, (&distance, length)) in distances.iter().zip(&mut *lengths).enumerate() {
        let place = start + 2 * pair;
        debug_assert!(usize::from(distance) <= place);
        // SAFETY: both words start between 0 and `place`, from which the text has one.
        let word = |at| unsafe { text.as_ptr().add(at).cast::<u64>().read_unaligned() };
        let differences = word(place) ^ word(place - usize::from(distance));
        *length = u64::from_le(differences).trailing_zeros() as u8;
    }
    for (&distance, length) in distances.iter().zip(lengths) {
        let is_match = (distance.wrapping_sub(1) < WINDOW) & (*length >= 8 * SHORTEST_MATCH as u8);
        *length = select_unpredictable(is_match, *length / 16, 1);
    }
}

/// Takes tokens greedily from `start` on, and gives the numbers of their pairs and of them.
#[inline(never)]
fn walk(
    text: &[u8],
    start: usize,
    distances: &[u16],
    lengths: &[u8],
    tokens: &mut [Token],
) -> (usize, usize) {
    let pairs = &text[start..].as_chunks().0[..lengths.len()];
    let (distances, mut at, mut count) = (&distances[..lengths.len()], 0, 0);
    while at < lengths.len() {
        let (mut length, distance) = (usize::from(lengths[at]), distances[at]);
        if length == WORD / 2 {
            length = whole_length(text, start + 2 * at, distance.into()) / 2;
        }
        let (literals, copy) = (Token::literals(pairs[at]), Token::copy(length, distance));
        tokens[count] = select_unpredictable(length == 1, literals, copy);
        (at, count) = (at + length, count + 1);
    }
    (at, count)
}

#[inline(always)]
fn word_at(text: &[u8], place: usize) -> u64 {
    u64::from_le_bytes(text[place..place + WORD].try_into().expect("the range is a word"))
}

/// The length of a match whose first word is equal.
#[inline(always)]
fn whole_length(text: &[u8], place: usize, distance: usize) -> usize {
    let later = &text[place..text.len().min(place + LONGEST_MATCH + WORD)];
    let words = later.as_chunks().0.iter().zip(text[place - distance..].as_chunks().0);
    let mut length = WORD;
    for (&later, &earlier) in words.skip(1) {
        let differences = u64::from_le_bytes(later) ^ u64::from_le_bytes(earlier);
        length += differences.trailing_zeros() as usize / 8;
        if differences != 0 {
            break;
        }
    }
    length.min(LONGEST_MATCH)
}
