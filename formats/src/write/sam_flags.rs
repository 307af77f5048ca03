//! What a SAM record is to the others of its read, and to those of its mate.

use super::sam_record::{Context, Place, Position, Record};
use crate::flag_bits::{
    FIRST_MATE, MATE_REVERSE, MATE_UNMAPPED, PAIRED, PROPER_PAIR, SECONDARY, SUPPLEMENTARY,
};

/// The most bases from the start of one mate to that of the other, in a proper pair.
const LONGEST_TEMPLATE: i64 = 1000;

/// A read's first record with its best score.
pub(super) struct Primary {
    pub score: i32,
    /// Among the records that wait.
    pub number: u64,
    place: Option<Place>,
    /// Kept for mates only.
    reference: Box<[u8]>,
}

impl Primary {
    pub fn new(record: &Record, score: i32, number: u64, is_paired: bool) -> Self {
        let reference = record.position().filter(|_| is_paired).map_or(&[][..], |(name, _)| name);
        Self { score, number, place: record.place.clone(), reference: reference.into() }
    }

    fn position(&self) -> Option<Position<'_>> {
        Some((&self.reference, self.place.as_ref()?))
    }

    /// The flag of another record of its read: supplementary if under half of its bases lie here.
    pub fn flag_of(&self, other: &Record) -> u16 {
        let Some((own, other)) = self.place.as_ref().zip(other.place.as_ref()) else {
            return SECONDARY;
        };
        let (own, other) = (&own.query, &other.query);
        let shared = own.end.min(other.end).saturating_sub(own.start.max(other.start));
        if 2 * shared < other.end - other.start { SUPPLEMENTARY } else { SECONDARY }
    }
}

/// The context of a record of mate 0 or 1, which has `flag` unless it is primary. The fields are
/// those that `samtools fixmate` gives.
pub(super) fn of_mate<'a>(
    mate: usize,
    flag: u16,
    primaries: [Option<&'a Primary>; 2],
    name: &'a [u8],
) -> Context<'a> {
    let [own, other] = [mate, 1 - mate].map(|mate| primaries[mate].and_then(Primary::position));
    let mut context = Context {
        flags: flag | PAIRED | FIRST_MATE << mate,
        name: Some(name),
        mate: other.or(own),
        template_length: 0,
    };
    context.flags |= match other {
        None => MATE_UNMAPPED,
        Some((_, other)) if other.reverse => MATE_REVERSE,
        Some(_) => 0,
    };
    if let Some(((_, own), (_, other))) = own.zip(other)
        && own.target_index == other.target_index
        && flag == 0
    {
        let five_prime = |at: &Place| if at.reverse { at.target.end } else { at.target.start };
        context.template_length = five_prime(other) as i64 - five_prime(own) as i64;
        let ahead = if own.reverse { -context.template_length } else { context.template_length };
        if own.reverse != other.reverse && (1..=LONGEST_TEMPLATE).contains(&ahead) {
            context.flags |= PROPER_PAIR;
        }
    }
    context
}
