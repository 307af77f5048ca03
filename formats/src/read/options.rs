//! What a run's parameters say about how its inputs are read.

use std::sync::{Arc, Mutex, PoisonError};

use swsieve_proto::{Alphabet, Params, Side};

use crate::{
    Batch, Error,
    oligo::{Oligo, Tally},
};

/// So much of the first sequences tells whether an input is DNA.
pub(super) const ALPHABET_SAMPLE_BYTES: usize = 16 << 10;

/// How inputs are read. The default guesses a table's columns and takes every letter as written.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    purpose: Purpose,
    alphabet: Alphabet,
    pub(super) name_column: Option<String>,
    pub(super) sequence_columns: Vec<String>,
    /// Shared by its clones, and so by all the readers of a run.
    notes: Arc<Mutex<Vec<String>>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Purpose {
    #[default]
    Targets,
    Queries,
    Either,
}

/// Which of an order sheet's marks are read as marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Marks {
    None,
    /// Those that no DNA target could hold.
    Certain,
    All,
}

impl ReadOptions {
    /// For a run with these parameters. `alphabet` is the queries', or `auto` if they must tell.
    pub fn new(params: &Params, alphabet: Alphabet) -> Self {
        let columns = params.sequence_column.iter().flat_map(|list| list.split(','));
        Self {
            alphabet,
            name_column: params.name_column.clone(),
            sequence_columns: columns.map(str::to_owned).collect(),
            ..Self::default()
        }
    }

    /// For a stored set, which may serve as either side.
    pub fn of_set() -> Self {
        Self { purpose: Purpose::Either, ..Self::default() }
    }

    /// The same for one side. Only queries are written in an order sheet's notation.
    pub fn of(&self, side: Side) -> Self {
        let purpose = if side == Side::Queries { Purpose::Queries } else { Purpose::Targets };
        Self { purpose, ..self.clone() }
    }

    /// How each table so far was understood: its form, and the columns that were taken.
    pub fn tables(&self) -> Vec<String> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A batch of ids and sequences that are given as text, read as those of a file are.
    pub fn batch<'a>(
        &self,
        origin: &str,
        records: impl IntoIterator<Item = (impl AsRef<str>, &'a str), IntoIter: Clone>,
    ) -> Result<Batch, Error> {
        let records = records.into_iter();
        let marks = self.marks(records.clone().map(|(_, text)| text));
        let mut batch = Batch::new(origin);
        for (id, text) in records {
            batch.push_marked(id.as_ref(), text, marks)?;
        }
        Ok(batch)
    }

    pub(super) fn note_table(&self, note: String) {
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        // Targets are read twice when they are counted first.
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Whether an order sheet's marks can apply.
    pub fn may_have_marks(&self) -> bool {
        self.purpose != Purpose::Targets && self.alphabet != Alphabet::Protein
    }

    /// The marks of an input that starts with these sequences, or lines of them.
    pub(super) fn marks(&self, sample: impl Iterator<Item = impl AsRef<str>>) -> Marks {
        let is_dna = || {
            let (mut tally, mut room) = (Tally::default(), ALPHABET_SAMPLE_BYTES);
            for text in sample {
                let text = text.as_ref();
                tally.add(Oligo::parse(&text[..text.floor_char_boundary(room)]).tally);
                room = room.saturating_sub(text.len());
                if room == 0 {
                    break;
                }
            }
            tally.is_dna()
        };
        match self.purpose {
            _ if !self.may_have_marks() || (self.alphabet != Alphabet::Dna && !is_dna()) => {
                Marks::None
            }
            Purpose::Either => Marks::Certain,
            _ => Marks::All,
        }
    }
}
