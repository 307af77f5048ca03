//! The files of `--matched`, `--unmatched` and `--split`.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use swsieve_formats::{Batch, Compression, Encoder};

use super::{
    args::{BinningArgs, MATE, QUERY, fill, holds},
    names::{Script, distinct_names},
};
use crate::{
    failure::Failure,
    output::{Output, Outputs, compression},
};

/// One file for all records, or one for each mate, or none if nobody asked for them.
#[derive(Default)]
struct Destination(Vec<Encoder<Output>>);

impl Destination {
    /// One of `count` such.
    fn create(
        pattern: &Path,
        contents: &str,
        compression: Compression,
        count: usize,
        outputs: &mut Outputs,
    ) -> Result<Self, Failure> {
        let paths = match holds(pattern, MATE) {
            true => vec![fill(pattern, MATE, "1"), fill(pattern, MATE, "2")],
            false => vec![pattern.to_owned()],
        };
        let files = count * paths.len();
        let create = |path: &_| outputs.records(Path::new(path), contents, compression, files);
        paths.iter().map(create).collect::<Result<_, _>>().map(Self)
    }

    fn write(&mut self, index: u64, text: &[u8]) -> io::Result<()> {
        match &mut self.0[..] {
            [] => Ok(()),
            files => files[(index % files.len() as u64) as usize].write_all(text),
        }
    }
}

/// All the files that take records.
pub struct Files {
    matched: Destination,
    unmatched: Destination,
    /// One a query, or none.
    by_query: Vec<Destination>,
}

impl Files {
    /// Creates what `args` asks for. `queries` is read only for `--split`.
    pub fn create(
        args: &BinningArgs,
        queries: &Batch,
        outputs: &mut Outputs,
    ) -> Result<Self, Failure> {
        // First, since it makes the folder, in which the other files may lie too.
        let by_query = match &args.split {
            Some(pattern) => one_for_each(queries, pattern, outputs)?,
            None => Vec::new(),
        };
        let mut stream = |pattern: Option<&Path>, contents| match pattern {
            Some(pattern) => {
                Destination::create(pattern, contents, compression(pattern), 2, outputs)
            }
            None => Ok(Destination::default()),
        };
        Ok(Self {
            matched: stream(args.matched.as_deref(), "the matched records")?,
            unmatched: stream(args.unmatched.as_deref(), "the unmatched records")?,
            by_query,
        })
    }

    /// Writes text of the record with this index, which `queries` hit.
    pub fn write(&mut self, index: u64, text: &[u8], queries: &[u64]) -> io::Result<()> {
        if queries.is_empty() {
            return self.unmatched.write(index, text);
        }
        for &query in queries {
            if let Some(destination) = self.by_query.get_mut(query as usize) {
                destination.write(index, text)?;
            }
        }
        self.matched.write(index, text)
    }

    /// Writes the same to every file.
    pub fn write_to_all(&mut self, text: &[u8]) -> io::Result<()> {
        let destinations =
            [&mut self.matched, &mut self.unmatched].into_iter().chain(&mut self.by_query);
        destinations
            .flat_map(|destination| &mut destination.0)
            .try_for_each(|file| file.write_all(text))
    }

    /// Ends every file.
    pub fn finish(self) -> io::Result<()> {
        let destinations = [self.matched, self.unmatched].into_iter().chain(self.by_query);
        destinations
            .flat_map(|destination| destination.0)
            .try_for_each(|file| file.finish().map(drop))
    }
}

fn one_for_each(
    queries: &Batch,
    pattern: &Path,
    outputs: &mut Outputs,
) -> Result<Vec<Destination>, Failure> {
    if let Some(folder) = pattern.parent().filter(|folder| !holds(folder, MATE)) {
        fs::create_dir_all(folder)
            .map_err(|error| Failure::run(format!("cannot make {}: {error}", folder.display())))?;
    }
    // By the pattern, so that an id such as `a.gz` has no say in it.
    let compression = compression(pattern);
    let ids: Vec<&str> = queries.records().map(|query| query.id).collect();
    let create = |name: &String| {
        let contents = format!("the records of {name}");
        Destination::create(&fill(pattern, QUERY, name), &contents, compression, ids.len(), outputs)
    };
    distinct_names(&ids, Script::Ascii).iter().map(create).collect()
}
