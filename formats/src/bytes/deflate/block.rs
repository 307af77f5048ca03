//! Writes tokens as a block with Huffman codes, or their text as it is if that is shorter.

use std::array;

use super::{
    huffman::{Code, codes},
    token::{Counts, KINDS, Token},
};

const END_OF_BLOCK: usize = 256;
const LITERAL_SYMBOLS: usize = 286;
const DISTANCE_SYMBOLS: usize = 30;
/// The order in which a header gives the lengths of the code for code lengths.
const HEADER_ORDER: [usize; 19] =
    [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/// Writes the block that `tokens` make of `text`.
pub(super) fn write(tokens: &mut [Token], text: &[u8], is_last: bool, out: &mut Bits<'_>) {
    let counts = Counts::of(tokens);
    let odd_byte = text.as_chunks::<2>().1.iter().map(|&byte| usize::from(byte));
    let last_symbols = odd_byte.chain([END_OF_BLOCK]);
    let mut literal_counts = [0; LITERAL_SYMBOLS];
    last_symbols.clone().for_each(|symbol| literal_counts[symbol] += 1);
    (0..KINDS).for_each(|head| literal_counts[split_head(head).0] += counts.heads[head]);
    (0..256).for_each(|byte| literal_counts[byte] += counts.tails[2 * byte]);
    let literals = codes(&literal_counts, 15);
    let distances = codes::<DISTANCE_SYMBOLS>(&array::from_fn(|at| counts.tails[2 * at + 1]), 15);

    let (header, book) = (header(&literals, &distances, is_last), Book::new(&literals, &distances));
    let (total, ending) = (book.total_length(&counts), last_symbols.map(|symbol| literals[symbol]));
    let frame: u32 = header.iter().copied().chain(ending.clone()).map(|code| code.length).sum();
    if frame as usize + total >= 8 * (text.len() + 4) {
        return write_stored(text, is_last, out);
    }
    header.into_iter().for_each(|code| out.put(code));
    out.put_tokens(tokens, &book, total);
    ending.for_each(|code| out.put(code));
}

pub(super) fn write_stored(text: &[u8], is_last: bool, out: &mut Bits<'_>) {
    out.put(Code { bits: is_last.into(), length: 3 });
    out.align();
    let length = text.len() as u16;
    out.out.extend([length, !length].map(u16::to_le_bytes).as_flattened());
    out.out.extend_from_slice(text);
}

/// What starts a block: the lengths of its codes, with runs of zeros counted, in a code of their own.
fn header(literals: &[Code], distances: &[Code], is_last: bool) -> Vec<Code> {
    let code = |bits: usize, length| Code { bits: bits as u32, length };
    let lengths: Vec<u32> = literals.iter().chain(distances).map(|code| code.length).collect();
    let runs = lengths.chunk_by(|&a, &b| a == 0 && b == 0).flat_map(|run| run.chunks(138));
    let mut items = Vec::new();
    for run in runs {
        match run.len() {
            0..3 => items.extend(run.iter().map(|&length| (length as usize, Code::default()))),
            zeros @ 3..11 => items.push((17, code(zeros - 3, 3))),
            zeros => items.push((18, code(zeros - 11, 7))),
        }
    }
    let mut counts = [0; HEADER_ORDER.len()];
    items.iter().for_each(|&(symbol, _)| counts[symbol] += 1);
    let length_codes = codes(&counts, 7);

    let mut header = vec![
        code(4 | usize::from(is_last), 3),
        code(literals.len() - 257, 5),
        code(distances.len() - 1, 5),
        code(HEADER_ORDER.len() - 4, 4),
    ];
    header.extend(HEADER_ORDER.map(|symbol| code(length_codes[symbol].length as usize, 3)));
    header.extend(items.into_iter().map(|(symbol, extra)| join(length_codes[symbol], extra)));
    header
}

/// A head's symbol, and its extra bits. A length is coded, less 3, by its highest bit and the two
/// below that.
fn split_head(head: usize) -> (usize, Code) {
    match head.checked_sub(256).map(|pairs| (2 * pairs as u32).saturating_sub(3)) {
        None => (head, Code::default()),
        Some(255..) => (285, Code::default()),
        Some(number) => {
            let length = (number | 4).ilog2() - 2;
            let symbol = 257 + 4 * length + (number >> length);
            (symbol as usize, Code { bits: number % (1 << length), length })
        }
    }
}

/// A block's codes with their extra bits, by the fields of a token.
struct Book {
    heads: [Code; KINDS],
    tails: [Tail; KINDS],
}

/// A tail is written as `(distance << shift) + offset`: the offset puts in the symbol's code, and
/// takes out the least distance that has this symbol.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Tail {
    shift: u32,
    offset: u32,
    length: u32,
}

impl Book {
    fn new(literals: &[Code], distances: &[Code]) -> Self {
        let head = |head| {
            let (symbol, extra) = split_head(head);
            join(literals[symbol], extra)
        };
        let tail = |tail: usize| match (tail % 2, tail / 2) {
            (0, byte) => {
                Tail { shift: 0, offset: literals[byte].bits, length: literals[byte].length }
            }
            (_, symbol @ ..DISTANCE_SYMBOLS) => {
                let (code, extra) = (distances[symbol], (symbol as u32 / 2).saturating_sub(1));
                let least = (symbol as u32 - 2 * extra) << extra;
                let offset = code.bits.wrapping_sub(least << code.length);
                Tail { shift: code.length, offset, length: code.length + extra }
            }
            _ => Tail::default(),
        };
        Self { heads: array::from_fn(head), tails: array::from_fn(tail) }
    }

    fn total_length(&self, Counts { heads, tails }: &Counts) -> usize {
        let bits =
            |at: usize| heads[at] * self.heads[at].length + tails[at] * self.tails[at].length;
        (0..KINDS).map(bits).sum::<u32>() as usize
    }
}

/// Bits on their way into bytes.
pub(super) struct Bits<'a> {
    out: &'a mut Vec<u8>,
    /// Fewer than 8.
    waiting: Code,
}

impl<'a> Bits<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, waiting: Code::default() }
    }

    fn put(&mut self, code: Code) {
        let Code { mut bits, mut length } = join(self.waiting, code);
        while length >= 8 {
            self.out.push(bits as u8);
            (bits, length) = (bits >> 8, length - 8);
        }
        self.waiting = Code { bits, length };
    }

    pub fn align(&mut self) {
        self.put(Code { bits: 0, length: (8 - self.waiting.length) % 8 });
    }

    /// Writes tokens, which take `total` bits.
    #[inline(never)]
    fn put_tokens(&mut self, tokens: &[Token], book: &Book, total: usize) {
        let mut end = self.out.len();
        // Each token stores a whole word, and moves on by the bytes that it has filled.
        self.out.resize(end + total / 8 + 16, 0);
        let out = &mut self.out[..];
        let (mut bits, mut length) = (u64::from(self.waiting.bits), self.waiting.length);
        for token in tokens {
            let (head, tail) = (book.heads[token.head()], book.tails[token.tail()]);
            let second = (token.distance() << tail.shift).wrapping_add(tail.offset);
            bits |= (u64::from(head.bits) | u64::from(second) << head.length) << length;
            length += head.length + tail.length;
            out[end..end + 8].copy_from_slice(&bits.to_le_bytes());
            end += length as usize / 8;
            (bits, length) = (bits >> (length & !7), length % 8);
        }
        self.out.truncate(end);
        self.waiting = Code { bits: bits as u32, length };
    }
}

fn join(first: Code, second: Code) -> Code {
    Code { bits: first.bits | second.bits << first.length, length: first.length + second.length }
}
