//! The arguments that name sequences: files, `-`, stored sets, or the letters themselves.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{self, Cursor, Read},
    iter,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    thread,
};

use swsieve_formats::{Chain, Error, Keep, ReadOptions, Reader, SharedFile, Source, Workers};
use swsieve_proto::Side;

use crate::{
    failure::Failure,
    inline,
    output::duplicate,
    pipes::{self, Pipes, Receiver},
    progress::Progress,
    remote::StoredSet,
};

/// How many letters are held at a time while they are counted.
const COUNTING_BATCH: usize = 1 << 18;
/// How much of an input is decompressed ahead.
const AHEAD_BYTES: usize = 2 << 20;
/// The same for each of several files, of which up to so many are open at once.
const AHEAD_OF_SEVERAL: (usize, usize) = (16 << 20, 8);

/// One input, found but not yet opened: a run may have more than a process has descriptors.
pub struct Input {
    place: Place,
    options: ReadOptions,
    workers: OnceLock<Workers>,
    /// The bytes of a pipe that is one of several, until it is opened.
    queue: Mutex<Option<Receiver>>,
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
    fn new(place: Place, options: ReadOptions) -> Self {
        Self { place, options, workers: OnceLock::new(), queue: Mutex::default() }
    }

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
            inputs.push(Self::new(place, options));
        }
        Ok(inputs)
    }

    /// Finds one input.
    pub fn find(argument: &Path, side: Side, options: &ReadOptions) -> Result<Self, Failure> {
        let options = options.of(side);
        Ok(Self::new(Place::find(argument, inline::id(side), &options)?, options))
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

    fn is_pipe(&self) -> bool {
        let metadata = match &self.place {
            Place::Stdin => duplicate(io::stdin()).and_then(|file| file.metadata()),
            Place::File(path, None) => fs::metadata(path),
            _ => return false,
        };
        metadata.is_ok_and(|found| pipes::is_pipe(&found))
    }

    /// Has a thread read this pipe into a queue.
    fn drain(&self, pipes: &Pipes) {
        let (mut sender, receiver) = pipes.queue();
        let path = self.path().filter(|path| *path != "-").map(Path::to_owned);
        let drain = move || {
            let file = path.map_or_else(|| duplicate(io::stdin()), File::open);
            if let Err(error) = file.and_then(|file| pipes::copy(file, &mut sender)) {
                sender.fail(error);
            }
        };
        // Without a thread it is read directly.
        let started = thread::Builder::new().name("swsieve-pipe".into()).spawn(drain);
        *self.queue.lock().unwrap_or_else(PoisonError::into_inner) = started.ok().map(|_| receiver);
    }

    fn workers(&self) -> Workers {
        self.workers.get().cloned().unwrap_or_default()
    }

    /// A reader of its records, which moves the progress bar.
    pub fn open(&self, keep: Keep, progress: &Progress) -> Result<Reader<'_>, Error> {
        self.open_ahead(keep, progress, AHEAD_BYTES)
    }

    fn open_ahead(
        &self,
        keep: Keep,
        progress: &Progress,
        ahead: usize,
    ) -> Result<Reader<'_>, Error> {
        let (name, workers) = (self.name(), self.workers());
        let failed = |source| Error::Io { origin: self.name(), source };
        let stream = |bytes: Box<dyn Read + Send>| {
            Reader::ahead(progress.follow(bytes), &name, keep, (&workers, AHEAD_BYTES))
        };
        let queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner).take();
        let reader = match (queue, &self.place) {
            (Some(queue), _) => stream(Box::new(queue)),
            (_, Place::Stdin) => stream(Box::new(io::stdin())),
            (_, Place::File(path, None)) => stream(Box::new(File::open(path).map_err(failed)?)),
            (_, Place::File(path, Some(_))) => {
                let (file, progress) = (File::open(path).map_err(failed)?, progress.clone());
                let file = FollowedFile { file, reached: AtomicU64::new(0), progress };
                Reader::of_file(Arc::new(file), &name, keep, (&workers, ahead))
            }
            (_, Place::Inline(text)) => {
                Reader::new(progress.follow(Cursor::new(text)), &name, keep)
            }
            (_, Place::Set(set)) => stream(Box::new(set.download().map_err(failed)?)),
        };
        Ok(reader.with_options(self.options.clone()))
    }
}

/// A regular file, whose furthest read moves the progress bar.
struct FollowedFile {
    file: File,
    reached: AtomicU64,
    progress: Progress,
}

impl SharedFile for FollowedFile {
    fn read_at(&self, out: &mut [u8], place: u64) -> io::Result<usize> {
        let count = self.file.read_at(out, place)?;
        let end = if count == 0 { 0 } else { place + count as u64 };
        self.progress.advance(end.saturating_sub(self.reached.fetch_max(end, Ordering::Relaxed)));
        Ok(count)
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

/// Has `workers` help to read a run's inputs, and starts to drain its pipes if it has several.
pub fn share<'a>(inputs: impl IntoIterator<Item = &'a Input>, workers: &Workers) {
    let mut piped = Vec::new();
    for input in inputs {
        input.workers.get_or_init(|| workers.clone());
        piped.extend(input.is_pipe().then_some(input));
    }
    if piped.len() > 1 {
        let pipes = Pipes::default();
        piped.into_iter().for_each(|input| input.drain(&pipes));
    }
}

/// The records of all `inputs`, one after another. With workers, the next files are decompressed
/// before their turn.
pub fn chain<'a>(inputs: &'a [Input], keep: Keep, progress: &'a Progress) -> Chain<'a> {
    let threads = inputs.first().map_or(1, |input| input.workers().threads());
    let (ahead, at_once) = if inputs.len() > 1 { AHEAD_OF_SEVERAL } else { (AHEAD_BYTES, 1) };
    let (mut rest, mut opened) = (inputs.iter().peekable(), VecDeque::new());
    Chain::opening(iter::from_fn(move || {
        // Opening a pipe may wait for its writer.
        while opened.len() < at_once.min(threads)
            && let Some(input) = rest.next_if(|input| opened.is_empty() || input.size().is_some())
        {
            opened.push_back(input.open_ahead(keep, progress, ahead));
        }
        opened.pop_front()
    }))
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
