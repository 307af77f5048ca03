use std::mem;

use crate::{Batch, Error};

/// Records, a batch at a time.
pub trait Source: Send {
    /// The next records, or `None` at the end.
    ///
    /// A batch ends with the record that brings it to `letters` letters (an empty record counts
    /// as one), or within a record that alone has given it that many. Where it ends depends on
    /// the records only, never on how their bytes arrived. A source that holds its records in
    /// memory, or parses them ahead, may give more or fewer at once.
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error>;

    /// Takes the warnings that have come up so far.
    fn take_warnings(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// The next batch, with a long last record read to its end.
    fn whole_records(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        let Some(mut batch) = self.next_batch(letters)? else { return Ok(None) };
        while batch.unfinished
            && let Some(rest) = self.next_batch(letters)?
        {
            batch.append(&rest);
        }
        Ok(Some(batch))
    }

    /// All the records that are left, whole, in one batch.
    fn read_all(&mut self) -> Result<Batch, Error> {
        let mut all = self.next_batch(usize::MAX)?.unwrap_or_default();
        while let Some(batch) = self.next_batch(usize::MAX)? {
            all.append(&batch);
        }
        Ok(all)
    }
}

/// A batch in memory gives all its records at once, and is left empty.
impl Source for Batch {
    fn next_batch(&mut self, _letters: usize) -> Result<Option<Batch>, Error> {
        let rest = Batch { warnings: self.warnings.clone(), ..Batch::new(&self.origin) };
        Ok((!self.is_empty()).then(|| mem::replace(self, rest)))
    }

    fn take_warnings(&mut self) -> Vec<String> {
        let warnings = self.warnings();
        self.warnings.clear();
        warnings
    }
}

impl<S: Source + ?Sized> Source for Box<S> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        (**self).next_batch(letters)
    }

    fn take_warnings(&mut self) -> Vec<String> {
        (**self).take_warnings()
    }
}

/// Several inputs as one, with the indexes running on. No batch spans two inputs.
pub struct Chain<'a> {
    current: Option<Box<dyn Source + 'a>>,
    rest: Box<dyn Iterator<Item = Result<Box<dyn Source + 'a>, Error>> + Send + 'a>,
    next_index: u64,
    warnings: Vec<String>,
}

impl<'a> Chain<'a> {
    /// Reads these in turn, and drops each at its end.
    pub fn new(sources: impl IntoIterator<Item = impl Source + 'a>) -> Self {
        Self::opening(sources.into_iter().map(Ok).collect::<Vec<_>>().into_iter())
    }

    /// Like [`new`](Self::new), but asks for each input only when the one before has ended.
    pub fn opening<S: Source + 'a>(
        sources: impl Iterator<Item = Result<S, Error>> + Send + 'a,
    ) -> Self {
        let rest = sources.map(|source| Ok(Box::new(source?) as Box<dyn Source + 'a>)).fuse();
        Self { current: None, rest: Box::new(rest), next_index: 0, warnings: Vec::new() }
    }
}

impl Source for Chain<'_> {
    fn next_batch(&mut self, letters: usize) -> Result<Option<Batch>, Error> {
        loop {
            if self.current.is_none() {
                self.current = self.rest.next().transpose()?;
            }
            let Some(source) = &mut self.current else { return Ok(None) };
            let batch = source.next_batch(letters);
            self.warnings.append(&mut source.take_warnings());
            if let Some(mut batch) = batch? {
                batch.first_index = self.next_index;
                self.next_index += batch.len() as u64 - u64::from(batch.unfinished);
                return Ok(Some(batch));
            }
            self.current = None;
        }
    }

    fn take_warnings(&mut self) -> Vec<String> {
        mem::take(&mut self.warnings)
    }
}
