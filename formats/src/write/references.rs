//! SAM's reference names, which must be unique and of a narrow alphabet.

use std::{
    collections::{HashMap, HashSet},
    hash::{DefaultHasher, Hasher},
    io::{self, Write},
};

use super::line::Text;
use crate::{Batch, error::excerpt};

pub(super) const CIRCULAR: &str = "\tTP:circular";
const LINE_START: &str = "@SQ\tSN:";

/// The names given so far. One that repeats an earlier one gets `#` and its target's index.
#[derive(Default)]
pub(super) struct References {
    /// Hashes, to keep millions of names small. A collision only renames without need.
    taken: HashSet<u64>,
    /// How many suffixes each renamed target has: nearly always one.
    renamed: HashMap<u64, u32>,
    name: Text,
    pub are_circular: bool,
    /// How many names differ from their ids, and the first such id with its name.
    changed: Option<(u64, String, String)>,
}

impl References {
    /// Names the records that end in a batch, and writes their header lines.
    pub fn add_batch(&mut self, batch: &Batch, header: &mut dyn Write) -> io::Result<()> {
        for ((id, length), index) in batch.ended().zip(batch.first_index..) {
            self.add(id, index, length, header)?;
        }
        Ok(())
    }

    /// Names one target and writes its header line. SAM has no empty references.
    pub fn add(
        &mut self,
        id: &str,
        index: u64,
        length: u64,
        header: &mut dyn Write,
    ) -> io::Result<()> {
        if length == 0 {
            return Ok(());
        }
        self.name.0.clear();
        put_valid(self.name.put(LINE_START), id);
        while !self.taken.insert(hash(&self.name.0)) {
            *self.renamed.entry(index).or_default() += 1;
            self.name.put("#").int(index);
        }
        let name = &self.name.0[LINE_START.len()..];
        if name != id.as_bytes() {
            let first = || (0, excerpt(id), excerpt(&String::from_utf8_lossy(name)));
            self.changed.get_or_insert_with(first).0 += 1;
        }
        let topology = if self.are_circular { CIRCULAR } else { "" };
        header.write_all(&self.name.put("\tLN:").int(length).put(topology).put("\n").0)
    }

    /// Says that the SAM no longer fits the targets' file, if that is so.
    pub fn warning(&self) -> Option<String> {
        let (count, id, name) = self.changed.as_ref()?;
        let others =
            if *count > 1 { format!(", as were {} more", count - 1) } else { String::new() };
        Some(format!(
            "the reference {id} was renamed {name}{others}, since SAM forbids some characters and \
             repeated names; tools that read the targets' file beside it need the same names there"
        ))
    }

    /// Writes what follows the valid form of a target's id in its name.
    pub fn put_suffix(&self, text: &mut Text, index: u64) {
        for _ in 0..self.renamed.get(&index).copied().unwrap_or(0) {
            text.put("#").int(index);
        }
    }
}

/// Writes an id with `_` for each character that a reference name cannot have.
pub(super) fn put_valid(text: &mut Text, id: &str) {
    if id.is_empty() {
        text.put("_");
    }
    text.0.extend(id.char_indices().map(|(at, c)| match c {
        '\\' | ',' | '"' | '\'' | '`' | '(' | ')' | '[' | ']' | '{' | '}' | '<' | '>' => b'_',
        '*' | '=' if at == 0 => b'_',
        '!'..='~' => c as u8,
        _ => b'_',
    }));
}

fn hash(name: &[u8]) -> u64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(name);
    hasher.finish()
}
