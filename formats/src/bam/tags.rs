//! The optional fields of a BAM record.

use std::ops::Range;

/// One field.
pub(super) struct Tag<'a> {
    pub name: [u8; 2],
    kind: Kind,
    /// A text's characters, an array's items, or a number's bytes.
    pub value: &'a [u8],
    whole: &'a [u8],
}

#[derive(Clone, Copy)]
enum Kind {
    Number,
    Text,
    /// The items' type and width.
    Array(u8, usize),
}

fn width(kind: u8) -> Option<usize> {
    match kind {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        b'd' => Some(8),
        _ => None,
    }
}

/// The fields in these bytes, unless they are damaged.
pub(super) fn split(mut bytes: &[u8]) -> Option<Vec<Tag<'_>>> {
    let mut tags = Vec::new();
    while !bytes.is_empty() {
        let (&[first, second, kind], mut rest) = bytes.split_first_chunk()?;
        let (kind, value) = match kind {
            b'Z' | b'H' => {
                let text = rest.split_off(..=memchr::memchr(0, rest)?)?;
                (Kind::Text, &text[..text.len() - 1])
            }
            b'B' => {
                let (&item, count) = rest.split_off(..5)?.split_first()?;
                let (count, width) = (u32::from_le_bytes(count.try_into().ok()?), width(item)?);
                (Kind::Array(item, width), rest.split_off(..width.checked_mul(count as usize)?)?)
            }
            _ => (Kind::Number, rest.split_off(..width(kind)?)?),
        };
        let whole = bytes.split_off(..bytes.len() - rest.len())?;
        tags.push(Tag { name: [first, second], kind, value, whole });
    }
    Some(tags)
}

impl Tag<'_> {
    /// How many characters or items it has. A number has none.
    pub fn count(&self) -> usize {
        match self.kind {
            Kind::Number => 0,
            Kind::Text => self.value.len(),
            Kind::Array(_, width) => self.value.len() / width,
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.kind, Kind::Text)
    }

    /// Its value, if it is a whole number that is not negative.
    pub fn number(&self) -> Option<usize> {
        let number = self.value.iter().rev().fold(0, |high, &low| high << 8 | usize::from(low));
        b"cCsSiI".contains(&self.whole[2]).then_some(number)
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.whole);
    }

    /// Writes it with only these of its characters or items.
    pub fn write_part(&self, part: &Range<usize>, out: &mut Vec<u8>) {
        let width = if let Kind::Array(_, width) = self.kind { width } else { 1 };
        self.write_with(&self.value[part.start * width..part.end * width], out);
    }

    /// Writes it with another value of its type. A number is cut to its width.
    pub fn write_with(&self, value: &[u8], out: &mut Vec<u8>) {
        match self.kind {
            Kind::Number => out.extend([&self.whole[..3], &value[..self.value.len()]].concat()),
            Kind::Text => out.extend([&self.whole[..3], value, &[0]].concat()),
            Kind::Array(item, width) => put_array(self.name, item, width, value, out),
        }
    }
}

pub(super) fn put_array(name: [u8; 2], item: u8, width: usize, items: &[u8], out: &mut Vec<u8>) {
    out.extend([name[0], name[1], b'B', item]);
    out.extend(((items.len() / width) as u32).to_le_bytes());
    out.extend_from_slice(items);
}
