//! The files and pipes that a run writes.

mod pipe;
mod place;
mod scratch;

use std::{
    collections::HashMap,
    fs::{self, File},
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use pipe::{Pipe, Writers};
pub use place::duplicate;
use place::{Identity, Place};
use scratch::Scratch;
use swsieve_formats::{Compression, Encoder, Workers};

use crate::{failure::Failure, pipes::is_pipe, progress::Progress};

/// Makes a run's outputs, sees that no two of its files are one, and names them all at the end.
///
/// Dropped without a [`commit`](Self::commit), it leaves no file behind.
pub struct Outputs {
    /// What each file of the run is, in words.
    roles: HashMap<Identity, String>,
    files: Vec<(String, Scratch)>,
    /// How many outputs somebody may still read.
    wanted: Arc<AtomicUsize>,
    pipes: Writers,
    workers: Workers,
    progress: Progress,
}

impl Outputs {
    /// Outputs that will be none of `inputs`, of which `-` is standard input.
    pub fn new<'a>(inputs: impl IntoIterator<Item = &'a Path>, progress: &Progress) -> Self {
        let role = |path: &Path| {
            let (metadata, role) = if path == "-" {
                (place::duplicate(io::stdin()).ok()?.metadata(), "standard input".into())
            } else {
                (fs::metadata(path), format!("the input {}", path.display()))
            };
            Some((Identity::of(&metadata.ok()?)?, role))
        };
        Self {
            roles: inputs.into_iter().filter_map(role).collect(),
            files: Vec::new(),
            wanted: Arc::default(),
            pipes: Writers::default(),
            workers: Workers::default(),
            progress: progress.clone(),
        }
    }

    /// Has these threads compress.
    pub fn with_workers(self, workers: &Workers) -> Self {
        Self { workers: workers.clone(), ..self }
    }

    /// Compresses into an output as its `path` asks, with no buffer for plain text.
    pub fn encoder(&self, output: Output, path: &Path) -> io::Result<Encoder<Output>> {
        Compression::from_path(path).encoder_on(output, &self.workers)
    }

    /// Like [`create`](Self::create), for one of the run's so many `files` of records. It buffers,
    /// within a memory that they all share.
    pub fn records(
        &mut self,
        path: &Path,
        contents: &str,
        compression: Compression,
        files: usize,
    ) -> Result<Encoder<Output>, Failure> {
        Ok(compression.encoder_among(files, self.create(path, contents)?, &self.workers)?)
    }

    /// Opens `path`, of which `-` is standard output, to take `contents`, such as "the hits".
    pub fn create(&mut self, path: &Path, contents: &str) -> Result<Output, Failure> {
        let name = if path == "-" { "standard output".into() } else { path.display().to_string() };
        let failed = |error| Failure::run(format!("cannot write {name}: {error}"));
        let place = Place::find(path).map_err(failed)?;
        if let Some(identity) = place.identity()
            && let Some(role) = self.roles.insert(identity, format!("the output for {contents}"))
        {
            return Err(Failure::usage(format!(
                "{name} cannot take {contents}: it is also {role}"
            )));
        }
        self.wanted.fetch_add(place.is_wanted().into(), Ordering::Relaxed);
        let target = match place {
            Place::Stream(file) if file.is_terminal() => {
                Target::Terminal(file, self.progress.clone())
            }
            Place::Stream(file) if file.metadata().is_ok_and(|found| is_pipe(&found)) => {
                Target::Pipe(self.pipes.add(&name, file))
            }
            Place::Stream(file) => Target::Stream(file),
            Place::Fifo(path) => Target::Pipe(self.pipes.open(&name, path).map_err(failed)?),
            Place::File(destination) => {
                let scratch = Scratch::create(destination).map_err(failed)?;
                let target = Target::Scratch(scratch.path().to_owned(), None);
                self.files.push((name.clone(), scratch));
                target
            }
        };
        Ok(Output { name, target, wanted: self.wanted.clone() })
    }

    /// Has an interrupt remove the files. Called once, when all have been created.
    pub fn guard(&self) {
        crate::signals::remove_on_interrupt(self.files.iter().map(|(_, scratch)| scratch.path()));
    }

    /// Gives the files their names, once all of them are whole.
    pub fn commit(self) -> Result<(), Failure> {
        let failed = |name, error| Failure::run(format!("cannot write {name}: {error}"));
        self.pipes.finish().map_err(|(name, error)| failed(name, error))?;
        let commit =
            |(name, file): (_, Scratch)| file.commit().map_err(|error| failed(name, error));
        self.files.into_iter().try_for_each(commit)
    }
}

/// One unbuffered output, whose errors name it.
///
/// A closed pipe is an error only if it was the last output that anyone wanted, so that `| head`
/// on the hits does not cost the user the files.
pub struct Output {
    name: String,
    target: Target,
    wanted: Arc<AtomicUsize>,
}

enum Target {
    Stream(File),
    Pipe(Pipe),
    Terminal(File, Progress),
    /// Opened on demand: a run may have more files than a process has descriptors.
    Scratch(PathBuf, Option<File>),
    ClosedPipe,
}

impl Output {
    /// Whether a person is looking at it.
    pub fn is_terminal(&self) -> bool {
        matches!(self.target, Target::Terminal(..))
    }

    fn write_to_target(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.target {
            Target::Stream(file) | Target::Scratch(_, Some(file)) => file.write_all(bytes),
            Target::Pipe(pipe) => pipe.write_all(bytes),
            Target::Terminal(file, progress) => progress.print(bytes, file),
            Target::Scratch(path, file) => {
                file.insert(File::options().append(true).open(path)?).write_all(bytes)
            }
            Target::ClosedPipe if self.wanted.load(Ordering::Relaxed) > 0 => Ok(()),
            Target::ClosedPipe => Err(io::ErrorKind::BrokenPipe.into()),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Err(error) = self.write_to_target(bytes) else { return Ok(bytes.len()) };
        if error.kind() == io::ErrorKind::BrokenPipe && !matches!(self.target, Target::ClosedPipe) {
            self.target = Target::ClosedPipe;
            self.wanted.fetch_sub(1, Ordering::Relaxed);
            return self.write(bytes);
        }
        Err(io::Error::new(error.kind(), format!("cannot write {}: {error}", self.name)))
    }

    /// Gives back the file's descriptor, until the next write.
    fn flush(&mut self) -> io::Result<()> {
        if let Target::Scratch(_, file) = &mut self.target {
            *file = None;
        }
        Ok(())
    }
}

/// How a file of records is compressed.
pub fn compression(path: &Path) -> Compression {
    match Compression::from_path(path) {
        Compression::None if matches!(extension(path).as_deref(), Some("bam" | "ubam")) => {
            Compression::Bgzip
        }
        named => named,
    }
}

/// A file's extension in lower case, that of a compression aside.
pub fn extension(path: &Path) -> Option<String> {
    let name = match Compression::from_path(path) {
        Compression::None => path.as_os_str(),
        _ => path.file_stem()?,
    };
    Some(Path::new(name).extension()?.to_str()?.to_lowercase())
}
