use std::{
    fmt,
    fs::{self, File},
    io::{self, Read},
    mem,
    os::unix::fs::FileExt,
    path::{Path, PathBuf},
    sync::Arc,
};

use swsieve_engine::{Control, Set};
use swsieve_formats::{Batch, Chain, Keep, ReadOptions, Reader, SharedFile, Source, Workers};

use crate::{Error, Result};

/// How much of a file is decompressed ahead.
const AHEAD_BYTES: usize = 2 << 20;

/// One side of a run. It is read and checked by the run, as the `swsieve` command reads its own.
///
/// ```
/// use swsieve_lib::Input;
///
/// let lanes = Input::files(["lane1.fq.gz", "lane2.fq.gz"]);
/// let piped = Input::reader("standard input", std::io::stdin());
/// ```
pub struct Input {
    /// What messages call it, unless that is a file's path or its side.
    name: Option<String>,
    kind: Kind,
}

enum Kind {
    Files(Vec<PathBuf>),
    Bytes(Vec<u8>),
    Reader(Box<dyn Read + Send>),
    Records(Vec<(String, String)>),
    Set(SequenceSet),
}

/// How a side is read.
pub(crate) struct Reading {
    /// Its name, if it has none of its own.
    pub role: &'static str,
    pub options: ReadOptions,
    pub keep: Keep,
    pub control: Control,
    pub workers: Workers,
}

impl Input {
    /// A file in any of swsieve's formats, compressed or not.
    ///
    /// ```
    /// let reads = swsieve_lib::Input::file("reads.fq.gz");
    /// ```
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self::files([path])
    }

    /// Several such files as one. Each is opened when its turn comes.
    ///
    /// ```
    /// let reads = swsieve_lib::Input::files((1..=4).map(|lane| format!("lane{lane}.bam")));
    /// ```
    pub fn files(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { name: None, kind: Kind::Files(paths.into_iter().map(Into::into).collect()) }
    }

    /// The bytes of such a file, which messages call `name`.
    ///
    /// ```
    /// let primers = swsieve_lib::Input::bytes("primers", ">515F\nGTGYCAGCMGCCGCGGTAA\n");
    /// ```
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self { name: Some(name.into()), kind: Kind::Bytes(bytes.into()) }
    }

    /// Such bytes as they are read, once, on a thread of the run's.
    ///
    /// ```
    /// let reads = swsieve_lib::Input::reader("standard input", std::io::stdin());
    /// ```
    pub fn reader(name: impl Into<String>, reader: impl Read + Send + 'static) -> Self {
        Self { name: Some(name.into()), kind: Kind::Reader(Box::new(reader)) }
    }

    /// `(id, letters)` pairs, which are copied.
    ///
    /// ```
    /// let adapters = swsieve_lib::Input::records([("TruSeq", "AGATCGGAAGAGC")]);
    /// ```
    pub fn records(records: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[u8]>)>) -> Self {
        let records = records.into_iter().map(|(id, letters)| {
            (id.as_ref().to_owned(), String::from_utf8_lossy(letters.as_ref()).into_owned())
        });
        Self { name: None, kind: Kind::Records(records.collect()) }
    }

    /// A set that is in memory already.
    ///
    /// ```
    /// use swsieve_lib::{Input, SequenceSet};
    ///
    /// let set = SequenceSet::new(Input::records([("a", "GATTACA")]))?;
    /// let targets = Input::set(&set);
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn set(set: &SequenceSet) -> Self {
        Self { name: None, kind: Kind::Set(set.clone()) }
    }

    /// Has messages call it `name`. A set keeps the name that it was read under.
    ///
    /// ```
    /// let reads = swsieve_lib::Input::file("upload-0417.tmp").named("sample 3");
    /// ```
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Fails if a file is missing.
    pub(crate) fn check_files(&self) -> Result<()> {
        let Kind::Files(paths) = &self.kind else { return Ok(()) };
        paths.iter().try_for_each(|path| {
            let name = || path.display().to_string();
            fs::metadata(path).map(drop).map_err(|cause| Error::Io { name: name(), cause })
        })
    }

    pub(crate) fn can_be_read_twice(&self) -> bool {
        match &self.kind {
            Kind::Files(paths) => paths.iter().all(|path| path.is_file()),
            Kind::Reader(_) => false,
            Kind::Bytes(_) | Kind::Records(_) | Kind::Set(_) => true,
        }
    }

    pub(crate) fn as_set(&self) -> Option<&SequenceSet> {
        if let Kind::Set(set) = &self.kind { Some(set) } else { None }
    }

    /// Its records, from the first.
    pub(crate) fn open<'a>(&'a mut self, reading: &'a Reading) -> Result<Box<dyn Source + 'a>> {
        let given = self.name.as_deref();
        let name = given.unwrap_or(reading.role);
        Ok(match &mut self.kind {
            Kind::Files(paths) => Box::new(Chain::opening(paths.iter().map(move |path| {
                let origin = given.map_or_else(|| path.display().to_string(), str::to_owned);
                let reader = reading.file(path, &origin);
                reader.map_err(|source| swsieve_formats::Error::Io { origin, source })
            }))),
            Kind::Bytes(bytes) => Box::new(reading.reader(&bytes[..], name)),
            Kind::Reader(reader) => {
                Box::new(reading.reader(mem::replace(reader, Box::new(io::empty())), name))
            }
            Kind::Records(records) => {
                let records = records.iter().map(|(id, letters)| (id, letters.as_str()));
                Box::new(reading.options.batch(name, records).map_err(Error::of)?)
            }
            Kind::Set(set) => Box::new(set.records.batch().clone()),
        })
    }

    /// All its records, in memory.
    pub(crate) fn hold(mut self, reading: &Reading) -> Result<SequenceSet> {
        if let Kind::Set(set) = self.kind {
            return Ok(set);
        }
        let origin = match (&self.name, &self.kind) {
            (Some(name), _) => name.clone(),
            (None, Kind::Files(paths)) => {
                paths.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>().join(", ")
            }
            (None, _) => reading.role.to_owned(),
        };
        let mut source = self.open(reading)?;
        let mut batch: Batch = source.read_all().map_err(Error::of)?;
        batch.origin = origin.into();
        let mut warnings = source.take_warnings();
        if batch.is_empty() {
            warnings
                .push(format!("{}: there are no sequences, so nothing can match", batch.origin));
        }
        Ok(SequenceSet { records: Set::new(batch), warnings })
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut input = f.debug_struct("Input");
        if let Kind::Files(paths) = &self.kind {
            input.field("files", paths);
        }
        input.field("name", &self.name).finish_non_exhaustive()
    }
}

impl Reading {
    fn reader<'a>(&'a self, bytes: impl Read + Send + 'a, origin: &str) -> Reader<'a> {
        self.finish(Reader::new(bytes, origin, self.keep))
    }

    fn file(&self, path: &Path, origin: &str) -> io::Result<Reader<'_>> {
        let (file, help) = (File::open(path)?, (&self.workers, AHEAD_BYTES));
        Ok(self.finish(if file.metadata()?.is_file() {
            Reader::of_file(Arc::new(RegularFile(file)), origin, self.keep, help)
        } else {
            Reader::ahead(file, origin, self.keep, help)
        }))
    }

    fn finish<'a>(&'a self, reader: Reader<'a>) -> Reader<'a> {
        let watch = || self.control.check().map_err(io::Error::other);
        reader.with_options(self.options.clone()).watched(watch)
    }
}

struct RegularFile(File);

impl SharedFile for RegularFile {
    fn read_at(&self, out: &mut [u8], place: u64) -> io::Result<usize> {
        self.0.read_at(out, place)
    }
}

/// Sequences that are read once and serve many runs, on either side. Clones share them.
///
/// A set also keeps what runs work out from it, such as its codes, its index, and its copy on a GPU.
///
/// ```
/// use swsieve_lib::{Engine, Input, Params, SequenceSet};
///
/// let (engine, mut params) = (Engine::new()?, Params::default());
/// params.top = Some(1);
/// let database = SequenceSet::new(Input::records([("a", "MKWVTFISLL"), ("b", "MVHLTPEEKS")]))?;
/// for (query, best) in [("WVTF", "a"), ("HLTPE", "b")] {
///     let query = Input::records([("query", query)]);
///     let mut hits = engine.screen(query, Input::set(&database), &params)?;
///     assert_eq!(hits.next().unwrap()?.target, best);
/// }
/// # Ok::<(), swsieve_lib::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SequenceSet {
    pub(crate) records: Arc<Set>,
    /// From its reading. The summary of each screen repeats them.
    pub(crate) warnings: Vec<String>,
}

impl SequenceSet {
    /// Reads all of `sequences`.
    ///
    /// ```
    /// use swsieve_lib::{Input, SequenceSet};
    ///
    /// assert!(SequenceSet::new(Input::bytes("cut.fq", "@read\nACGT\n+\nII")).is_err());
    /// ```
    pub fn new(sequences: Input) -> Result<Self> {
        sequences.hold(&Reading {
            role: "the set",
            options: ReadOptions::of_set(),
            keep: Keep { descriptions: true, ..Keep::default() },
            control: Control::default(),
            workers: Workers::default(),
        })
    }

    /// How many sequences it holds.
    ///
    /// ```
    /// # use swsieve_lib::{Input, SequenceSet};
    /// assert_eq!(SequenceSet::new(Input::bytes("two.fa", ">a\nAC\n>b\nGT\n"))?.len(), 2);
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn len(&self) -> usize {
        self.records.batch().len()
    }

    /// Whether it holds none.
    ///
    /// ```
    /// # use swsieve_lib::{Input, SequenceSet};
    /// assert!(SequenceSet::new(Input::bytes("empty.fa", ""))?.is_empty());
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}
