//! The arguments that name sequences: files, `-`, stored sets, or the letters themselves.

use std::{
    fs::{self, File},
    io::{self, Cursor, Read},
    path::{Path, PathBuf},
};

use swsieve_formats::{Chain, Error, Keep, ReadOptions, Reader, Source};
use swsieve_proto::Side;

use crate::{failure::Failure, inline, progress::Progress, remote::StoredSet};

/// How many letters are held at a time while they are counted.
const COUNTING_BATCH: usize = 1 << 18;

/// One input, found but not yet opened: a run may have more than a process has descriptors.
pub struct Input {
    place: Place,
    options: ReadOptions,
}

enum Place {
    /// Standard input.
    Stdin,
    /// A file, with its size unless it is a pipe or a device.
    File(PathBuf, Option<u64>),
    /// A sequence from the command line, as FASTA.
    Inline(String),
    /// A set on the server.
    Set(Box<StoredSet>),
}

impl Input {
    /// Finds each of `arguments`. Inline sequences are named `target`, `target2` and so on.
    pub fn find_all(
        arguments: &[PathBuf],
        side: Side,
        options: &ReadOptions,
    ) -> Result<Vec<Self>, Failure> {
        let role = inline::id(side);
        let mut inputs = Vec::new();
        let mut inline = 0;
        for argument in arguments {
            let id = if inline == 0 { role.to_owned() } else { format!("{role}{}", inline + 1) };
            let options = options.of(side);
            let place = Place::find(argument, &id, &options)?;
            inline += usize::from(matches!(place, Place::Inline(_)));
            inputs.push(Self { place, options });
        }
        Ok(inputs)
    }

    /// Finds one input.
    pub fn find(argument: &Path, side: Side, options: &ReadOptions) -> Result<Self, Failure> {
        let options = options.of(side);
        Ok(Self { place: Place::find(argument, inline::id(side), &options)?, options })
    }

    /// The file that it reads, of which `-` is standard input.
    pub fn path(&self) -> Option<&Path> {
        match &self.place {
            Place::Stdin => Some(Path::new("-")),
            Place::File(path, _) => Some(path),
            Place::Inline(_) | Place::Set(_) => None,
        }
    }

    /// The stored set that it is, if it is one.
    pub fn stored_set(&self) -> Option<&StoredSet> {
        if let Place::Set(set) = &self.place { Some(set) } else { None }
    }

    /// What messages call it.
    pub fn name(&self) -> String {
        match &self.place {
            Place::Stdin => "standard input".into(),
            Place::File(path, _) => path.display().to_string(),
            Place::Inline(_) => inline::ORIGIN.into(),
            Place::Set(set) => set.argument(),
        }
    }

    /// Its size in bytes, or `None` for what can be read only once.
    fn size(&self) -> Option<u64> {
        match &self.place {
            Place::Stdin | Place::Set(_) => None,
            Place::File(_, size) => *size,
            Place::Inline(text) => Some(text.len() as u64),
        }
    }

    /// A reader of its records, which moves the progress bar.
    pub fn open(&self, keep: Keep, progress: &Progress) -> Result<Reader<'_>, Error> {
        let bytes: Box<dyn Read + Send> = match &self.place {
            Place::Stdin => Box::new(io::stdin()),
            Place::File(path, _) => Box::new(
                File::open(path).map_err(|source| Error::Io { origin: self.name(), source })?,
            ),
            Place::Inline(text) => Box::new(Cursor::new(text)),
            Place::Set(set) => Box::new(
                set.download().map_err(|source| Error::Io { origin: self.name(), source })?,
            ),
        };
        Ok(Reader::new(progress.follow(bytes), &self.name(), keep)
            .with_options(self.options.clone()))
    }
}

impl Place {
    /// An inline sequence is named `id`.
    fn find(argument: &Path, id: &str, options: &ReadOptions) -> Result<Self, Failure> {
        let word = argument.to_str().unwrap_or_default();
        let refuse = |cause: String| Err(Failure::run(format!("{}: {cause}", argument.display())));
        if word == "-" {
            return Ok(Self::Stdin);
        }
        if let Some(letters) = word.strip_prefix(inline::PREFIX) {
            return Self::inline(id, letters, options);
        }
        match fs::metadata(argument) {
            Ok(found) if found.is_dir() => refuse("is a directory; name the files in it".into()),
            Ok(found) => Ok(Self::File(argument.into(), found.is_file().then_some(found.len()))),
            Err(_) if let Some(set) = StoredSet::named(word) => Ok(Self::Set(set.into())),
            Err(_) if inline::is_plainly_a_sequence(word) => Self::inline(id, word, options),
            Err(error) if word.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b' ') => {
                let (prefix, letters) = (inline::PREFIX, word.replace(' ', ""));
                refuse(format!("{error}. If it is a sequence, write {prefix}{letters}"))
            }
            Err(error) => refuse(error.to_string()),
        }
    }

    fn inline(id: &str, letters: &str, options: &ReadOptions) -> Result<Self, Failure> {
        // Checked alone, so that no part of it can pass for a header or a comment.
        options.batch(inline::ORIGIN, [(id, letters)])?;
        Ok(Self::Inline(format!(">{id}\n{letters}\n")))
    }
}

/// The stored set that is all of `inputs`, if one is.
pub fn only_set(inputs: &[Input]) -> Option<&StoredSet> {
    if let [input] = inputs { input.stored_set() } else { None }
}

/// The files that `inputs` read, which no output may replace.
pub fn paths<'a>(inputs: impl Iterator<Item = &'a Input>) -> Result<Vec<&'a Path>, Failure> {
    let paths: Vec<&Path> = inputs.filter_map(Input::path).collect();
    if paths.iter().filter(|path| **path == "-").count() > 1 {
        return Err(Failure::usage("standard input (-) can be read only once"));
    }
    Ok(paths)
}

/// The bytes in all of `inputs`, if that is known.
pub fn total_size(inputs: &[Input]) -> Option<u64> {
    inputs.iter().map(Input::size).sum()
}

/// The records of all `inputs`, one after another.
pub fn chain<'a>(inputs: &'a [Input], keep: Keep, progress: &'a Progress) -> Chain<'a> {
    Chain::opening(inputs.iter().map(move |input| input.open(keep, progress)))
}

/// Reads `targets` through for the number of their letters, which E-values depend on.
pub fn count_letters(targets: &[Input], progress: &Progress) -> Result<u64, Failure> {
    let known = |input: &Input| input.stored_set()?.letters();
    let files = targets.iter().filter(|input| known(input).is_none());
    if let Some(pipe) = files.clone().find(|input| input.size().is_none()) {
        return Err(Failure::usage(format!(
            "E-values need the number of letters in the targets, and {} can be read only once: \
             give it as --db-size",
            pipe.name()
        )));
    }
    progress.start("counting", total_size(targets));
    let mut records = Chain::opening(files.map(|input| input.open(Keep::default(), progress)));
    let mut letters = targets.iter().filter_map(known).sum();
    while let Some(batch) = records.next_batch(COUNTING_BATCH)? {
        letters += batch.letters().len() as u64;
    }
    Ok(letters)
}
