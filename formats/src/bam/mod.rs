//! Cuts BAM records as a reader keeps them (SAM specification, section 4.2).
//!
//! A BAM file is [`Reader::header`](crate::Reader::header) and then the stored text of records,
//! under [`Compression::Bgzip`](crate::Compression::Bgzip).

mod cigar;
mod modifications;
mod tags;

use std::ops::Range;

use self::{cigar::Cigar, modifications::Modifications, tags::put_array};
use crate::{
    Error,
    error::excerpt,
    flag_bits::{PROPER_PAIR, REVERSE, UNMAPPED},
};

/// A record's size and its fields of fixed width, and where some of them lie.
const HEAD_BYTES: usize = 36;
const POSITION: usize = 8;
const NAME_LENGTH: usize = 12;
const MAPPING_QUALITY: usize = 13;
const BIN: usize = 14;
const OPERATIONS: usize = 16;
const FLAGS: usize = 18;
const BASES: usize = 20;

/// Why a record cannot be cut.
type Cause = &'static str;

/// A file's header as it is, but no longer sorted by coordinate: a cut may move a record's start.
pub fn header_for_cut(header: &[u8]) -> Vec<u8> {
    const SORTED: &[u8] = b"\tSO:coordinate";
    const UNSORTED: &[u8] = b"\tSO:unsorted";
    let unsorted = || {
        let (size, rest) = header.get(4..)?.split_first_chunk()?;
        let text = rest.get(..u32::from_le_bytes(*size) as usize)?;
        let line =
            text.split(|&byte| byte == b'\n').next().filter(|line| line.starts_with(b"@HD"))?;
        let at = memchr::memmem::find(line, SORTED)?;
        let size = ((text.len() - SORTED.len() + UNSORTED.len()) as u32).to_le_bytes();
        Some([&header[..4], &size, &rest[..at], UNSORTED, &rest[at + SORTED.len()..]].concat())
    };
    unsorted().unwrap_or_else(|| header.to_vec())
}

/// Appends a record with only these bases of its read, counted as it was sequenced.
///
/// Qualities, base modifications and the tags that have a value a base follow the cut. An
/// alignment keeps what it says of the bases that stay. If it loses any, it loses `NM` and `MD`
/// too, and with its last the record becomes unmapped. All other tags keep their bytes.
pub fn cut(record: &[u8], bases: Range<usize>, out: &mut Vec<u8>) -> Result<(), Error> {
    let fields =
        Fields::of(record).ok_or_else(|| Error::Malformed("a BAM record is damaged".into()))?;
    if bases == (0..fields.qualities.len()) {
        out.extend_from_slice(record);
        return Ok(());
    }
    let start = out.len();
    fields.cut(bases, out).map_err(|cause| {
        out.truncate(start);
        let name = excerpt(&String::from_utf8_lossy(fields.name).replace('\0', ""));
        Error::Malformed(format!("the BAM record {name} cannot be cut: {cause}"))
    })
}

/// Whether a record, with its size, is as long as its name, CIGAR, bases and qualities.
pub(crate) fn holds_its_fields(record: &[u8]) -> bool {
    Fields::of(record).is_some()
}

struct Fields<'a> {
    head: [u8; HEAD_BYTES],
    name: &'a [u8],
    cigar: &'a [u8],
    /// Two to a byte, on the reference's strand.
    bases: &'a [u8],
    qualities: &'a [u8],
    tags: &'a [u8],
}

fn field<const N: usize>(head: &[u8; HEAD_BYTES], at: usize) -> [u8; N] {
    std::array::from_fn(|byte| head[at + byte])
}

impl<'a> Fields<'a> {
    fn of(record: &'a [u8]) -> Option<Self> {
        let (head, mut rest) = record.split_first_chunk()?;
        let operations = usize::from(u16::from_le_bytes(field(head, OPERATIONS)));
        let length = u32::from_le_bytes(field(head, BASES)) as usize;
        Some(Self {
            head: *head,
            name: rest.split_off(..usize::from(head[NAME_LENGTH]))?,
            cigar: rest.split_off(..4 * operations)?,
            bases: rest.split_off(..length.div_ceil(2))?,
            qualities: rest.split_off(..length)?,
            tags: rest,
        })
    }

    fn flags(&self) -> u16 {
        u16::from_le_bytes(field(&self.head, FLAGS))
    }

    /// The code of a stored base: a bit each for A, C, G and T.
    fn base(&self, at: usize) -> u8 {
        self.bases[at / 2] >> (4 - at % 2 * 4) & 0xf
    }

    /// The codes of the read as it was sequenced.
    fn read(&self) -> Vec<u8> {
        let stored = (0..self.qualities.len()).map(|at| self.base(at));
        match self.flags() & REVERSE {
            0 => stored.collect(),
            _ => stored.rev().map(|code| code.reverse_bits() >> 4).collect(),
        }
    }

    fn cut(&self, kept: Range<usize>, out: &mut Vec<u8>) -> Result<(), Cause> {
        let length = self.qualities.len();
        if kept.start > kept.end || kept.end > length {
            return Err("the read does not have those bases");
        }
        let mirrored = length - kept.end..length - kept.start;
        let stored = if self.flags() & REVERSE == 0 { kept.clone() } else { mirrored.clone() };
        let tags = tags::split(self.tags).ok_or("its tags are damaged")?;
        let old = Cigar::of(self.cigar, &tags, length)?;
        let (cigar, skipped) = old.cut(stored.clone());
        let is_realigned = cigar.aligned() != old.aligned();
        let modifications = Modifications::cut(&tags, || self.read(), kept.clone())?;

        let start = out.len();
        out.extend_from_slice(&self.head);
        out.extend_from_slice(self.name);
        let operations = cigar.write(kept.len(), out);
        let base = |at| if at < stored.end { self.base(at) } else { 0 };
        out.extend(stored.clone().step_by(2).map(|at| base(at) << 4 | base(at + 1)));
        out.extend_from_slice(&self.qualities[stored.clone()]);
        for tag in &tags {
            let has_one_a_base = tag.count() == length;
            match (&tag.name, &modifications) {
                (b"NM" | b"MD", _) if is_realigned => {}
                (b"CG", _) if old.is_long() => {}
                (_, Some(modifications)) if modifications.write(tag, out) => {}
                (b"OQ" | b"BQ" | b"E2" | b"U2", _) if has_one_a_base => {
                    tag.write_part(&stored, out)
                }
                // PacBio's kinetics, of the strand that was read and of the other.
                (b"ip" | b"pw" | b"fi" | b"fp", _) if has_one_a_base => tag.write_part(&kept, out),
                (b"ri" | b"rp", _) if has_one_a_base => tag.write_part(&mirrored, out),
                _ => tag.write(out),
            }
        }
        if cigar.is_long() {
            put_array(*b"CG", b'I', 4, &cigar.bytes(), out);
        }

        let record = &mut out[start..];
        let size = record.len() as u32 - 4;
        let mut set = |at: usize, bytes: &[u8]| record[at..][..bytes.len()].copy_from_slice(bytes);
        set(0, &size.to_le_bytes());
        set(OPERATIONS, &operations.to_le_bytes());
        set(BASES, &(kept.len() as u32).to_le_bytes());
        if is_realigned {
            let position = i64::from(i32::from_le_bytes(field(&self.head, POSITION))) + skipped;
            set(POSITION, &(position as i32).to_le_bytes());
            set(BIN, &bin(position, position + cigar.span().max(1) - 1).to_le_bytes());
        }
        if is_realigned && operations == 0 {
            set(FLAGS, &(self.flags() & !PROPER_PAIR | UNMAPPED).to_le_bytes());
            set(MAPPING_QUALITY, &[0]);
        }
        Ok(())
    }
}

/// The smallest bin of the index that holds both places. Each level has eight times fewer.
fn bin(first: i64, last: i64) -> u16 {
    let holds_both = |shift: &i64| first >> shift == last >> shift;
    let number = |shift: i64| ((1_i64 << (29 - shift)) - 1) / 7 + (first >> shift);
    [14, 17, 20, 23, 26].into_iter().find(holds_both).map_or(0, number) as u16
}
