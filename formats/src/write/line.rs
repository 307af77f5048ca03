use std::io::{self, Write};

use swsieve_proto::Hit;

use super::{BUFFER_BYTES, Columns};
use crate::byte_set::VISIBLE;

/// Output being put together, field by field.
#[derive(Default)]
pub(super) struct Text(pub Vec<u8>);

/// What an id may hold in some format. Any other character is written as `_`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IdRule {
    /// Anything but control characters and line ends.
    Field,
    /// The same, in a form that a CSV reader and a spreadsheet take as this very text.
    Cell,
    /// No white space either, and no `#` in front, which would make the line a comment.
    Word,
}

/// An id as a format with this rule writes it.
pub fn written_id(id: &str, rule: IdRule) -> String {
    String::from_utf8_lossy(&Text::default().id(id, rule).0).into_owned()
}

impl Text {
    #[inline]
    pub fn put(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    #[inline]
    pub fn tab(&mut self) -> &mut Self {
        self.put("\t")
    }

    #[inline]
    pub fn int(&mut self, number: impl itoa::Integer) -> &mut Self {
        self.put(itoa::Buffer::new().format(number))
    }

    /// A number in the shortest form that reads back the same, as in JSON.
    pub fn float(&mut self, number: f64) -> &mut Self {
        serde_json::to_writer(&mut self.0, &number).expect("a vector takes any bytes");
        self
    }

    /// A number that is not negative, with so many decimals.
    #[inline]
    pub fn fixed(&mut self, number: f64, decimals: u32) -> &mut Self {
        let unit = 10_u64.pow(decimals);
        let scaled = (number * unit as f64 + 0.5) as u64;
        // The leading 1 keeps the fraction's zeros.
        let mut digits = itoa::Buffer::new();
        self.int(scaled / unit).put(".").put(&digits.format(unit + scaled % unit)[1..])
    }

    /// A value written by `write`, or `*`.
    #[inline]
    pub fn or_star<T>(
        &mut self,
        value: Option<T>,
        write: impl FnOnce(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        match value {
            Some(value) => write(self, value),
            None => self.put("*"),
        }
    }

    #[inline]
    pub fn id(&mut self, id: &str, rule: IdRule) -> &mut Self {
        if id.is_empty() {
            return self.put("*");
        }
        if rule == IdRule::Cell && matches!(id.as_bytes()[0], b'"' | b'=' | b'+' | b'-' | b'@') {
            return self.guarded_cell(id);
        }
        if !id.starts_with('#') && VISIBLE.has_all(id.as_bytes()) {
            return self.put(id);
        }
        for (at, c) in id.char_indices() {
            let splits = rule == IdRule::Word && (c.is_whitespace() || (at, c) == (0, '#'));
            let c = if splits || c.is_control() || ends_line(c) { '_' } else { c };
            self.put(c.encode_utf8(&mut [0; 4]));
        }
        self
    }

    /// An id that starts as a quoted cell or a formula does. Only a formula with `(` or `|` can
    /// call anything, so that `@read1` keeps its bytes.
    #[cold]
    fn guarded_cell(&mut self, id: &str) -> &mut Self {
        if id.starts_with('"') {
            return self.put("\"").id(&id.replace('"', "\"\""), IdRule::Field).put("\"");
        }
        self.put(if id.contains(['(', '|']) { "'" } else { "" }).id(id, IdRule::Field)
    }

    pub fn json_line(&mut self, hit: &Hit, columns: Option<&Columns>) -> io::Result<()> {
        let start = self.0.len();
        match columns {
            Some(columns) => columns.write_json(hit, &mut self.0)?,
            None => serde_json::to_writer(&mut self.0, hit)?,
        }
        if !self.0[start..].is_ascii() {
            let json = self.0.split_off(start);
            for c in String::from_utf8_lossy(&json).chars() {
                if ends_line(c) {
                    write!(self.0, "\\u{:04x}", u32::from(c))?;
                } else {
                    self.put(c.encode_utf8(&mut [0; 4]));
                }
            }
        }
        self.put("\n");
        Ok(())
    }

    #[inline]
    pub fn drain_if_full(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.0.len() >= BUFFER_BYTES { self.drain_into(out) } else { Ok(()) }
    }

    pub fn drain_into(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let written = out.write_all(&self.0);
        self.0.clear();
        written
    }
}

/// Unicode's own line ends. JSON allows them in a string, but Python splits lines at them.
fn ends_line(c: char) -> bool {
    matches!(c, '\u{85}' | '\u{2028}' | '\u{2029}')
}
