//! Named sets of sequences. A request keeps the set that it started with, whatever happens to the
//! name meanwhile.

mod directory;
mod file;
mod name;
pub(crate) mod text;

use std::{
    collections::BTreeMap,
    fs::File,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use swsieve_engine::Set;
use swsieve_formats::{Batch, Keep, ReadOptions, Reader, Source};
use swsieve_proto::http::{DamagedSet, SetInfo, SetList};

use self::directory::Directory;
pub(crate) use self::name::SetName;
use crate::{
    Limits, StartError,
    error::{ApiError, Code},
    limits::Limit,
    lock,
    run::{footprint, longest},
};

pub(crate) struct Stored {
    pub set: Arc<Set>,
    pub info: SetInfo,
    pub longest: u64,
    /// Of its records.
    bytes: u64,
    /// Of its prepared forms, when they were last counted.
    prepared: AtomicU64,
    /// By the clock of [`Sets`].
    last_used: AtomicU64,
}

/// What a change asks of the set that has the name now.
#[derive(Clone, Copy)]
pub(crate) struct Condition {
    pub must_be_new: bool,
    pub must_exist: bool,
    pub names_a_version: bool,
}

impl Condition {
    fn check(self, name: &SetName, exists: bool) -> Result<(), ApiError> {
        let message = if self.must_be_new && exists {
            format!("the set {name} exists, and If-None-Match forbids changing it")
        } else if self.must_exist && !exists {
            format!("there is no set {name}, which If-Match asks for")
        } else if self.names_a_version {
            "sets have no entity tags, so If-Match can only be *".to_owned()
        } else {
            return Ok(());
        };
        Err(ApiError::new(Code::PreconditionFailed, message))
    }
}

impl Stored {
    pub fn new(name: &SetName, mut batch: Batch, read_only: bool) -> Self {
        batch.origin = origin(name).into();
        let mut info = SetInfo::default();
        info.name = name.to_string();
        info.sequences = batch.len() as u64;
        info.residues = batch.letters().len() as u64;
        info.read_only = read_only;
        let (longest, bytes) = (longest(&batch), footprint(&batch));
        let set = Set::new(batch);
        info.alphabet = set.alphabet();
        Self { set, info, longest, bytes, prepared: 0.into(), last_used: 0.into() }
    }
}

/// What messages call a set.
pub(crate) fn origin(name: &SetName) -> String {
    format!("set {name}")
}

/// A set, or what is wrong with its file.
type Entry = Result<Arc<Stored>, String>;

pub(crate) struct Sets {
    /// Never held during disk access, so that the async threads may take it.
    entries: Mutex<BTreeMap<SetName, Entry>>,
    /// Held throughout a change, so that the disk and `entries` change in the same order.
    directory: Mutex<Option<Directory>>,
    /// Counts the uses of sets.
    clock: AtomicU64,
}

impl Sets {
    pub fn open(files: &[(SetName, PathBuf)], data_dir: Option<&Path>) -> Result<Self, StartError> {
        let mut entries = BTreeMap::new();
        for (name, path) in files {
            let stored = Stored::new(name, read_sequences(path)?, true);
            if entries.insert(name.clone(), Ok(Arc::new(stored))).is_some() {
                return Err(StartError::Usage(format!("--set names {name} twice")));
            }
        }
        let directory = data_dir.map(Directory::open).transpose()?;
        if let Some(directory) = &directory {
            for name in directory.names().map_err(StartError::io("list the data directory"))? {
                if entries.contains_key(&name) {
                    tracing::warn!("--set {name} hides the stored set of that name");
                    continue;
                }
                let entry = directory
                    .load(&name)
                    .map(|batch| Arc::new(Stored::new(&name, batch, false)))
                    .inspect_err(|cause| tracing::error!("the set {name} is damaged: {cause}"));
                entries.insert(name, entry);
            }
        }
        Ok(Self { entries: Mutex::new(entries), directory: Mutex::new(directory), clock: 0.into() })
    }

    pub fn get(&self, name: &SetName) -> Result<Arc<Stored>, ApiError> {
        lock(&self.entries).get(name).ok_or_else(|| not_found(name))?.clone().map_err(|cause| {
            let message = format!("the set {name} is damaged: {cause}; PUT it again");
            ApiError::new(Code::SetDamaged, message)
        })
    }

    pub fn list(&self) -> SetList {
        let mut list = SetList::default();
        for (name, entry) in lock(&self.entries).iter() {
            match entry {
                Ok(stored) => list.sets.push(stored.info.clone()),
                Err(cause) => {
                    let mut damaged = DamagedSet::default();
                    (damaged.name, damaged.message) = (name.to_string(), cause.clone());
                    list.damaged.push(damaged);
                }
            }
        }
        list
    }

    fn usable(&self) -> Vec<Arc<Stored>> {
        lock(&self.entries).values().flatten().cloned().collect()
    }

    /// The memory of all sets, with their prepared forms.
    pub fn bytes(&self) -> u64 {
        self.usable().iter().map(|stored| stored.bytes + stored.set.prepared_bytes() as u64).sum()
    }

    /// Takes note of a run that has used these sets, and may have prepared more forms of them.
    pub fn count_prepared(&self, used: &[Arc<Stored>], limits: &Limits) {
        for stored in used {
            stored.last_used.store(self.clock.fetch_add(1, Relaxed), Relaxed);
            let prepared = stored.set.prepared_bytes() as u64;
            if stored.prepared.swap(prepared, Relaxed) < prepared {
                self.make_room(limits);
            }
        }
    }

    /// Prepared forms can be made again, so they give way to records: first those unused longest.
    fn make_room(&self, limits: &Limits) {
        let mut sets = self.usable();
        sets.retain(|stored| !stored.info.read_only);
        sets.sort_by_cached_key(|stored| stored.last_used.load(Relaxed));
        let mut total: u64 = sets.iter().map(|one| one.bytes + one.prepared.load(Relaxed)).sum();
        for stored in sets {
            if total <= limits.max_stored_bytes {
                break;
            }
            total = total.saturating_sub(stored.prepared.swap(0, Relaxed));
            stored.set.forget_prepared();
        }
    }

    /// Whether a set of this size may take this name. Read-only sets count toward no limit.
    pub fn check_room(
        &self,
        name: &SetName,
        bytes: u64,
        condition: Condition,
        limits: &Limits,
    ) -> Result<(), ApiError> {
        let entries = lock(&self.entries);
        condition.check(name, entries.contains_key(name))?;
        check_writable(name, entries.get(name))?;
        let (count, total) = entries
            .iter()
            .filter_map(|(other, entry)| entry.as_ref().ok().filter(|_| other != name))
            .filter(|stored| !stored.info.read_only)
            .fold((1, bytes), |(count, total), stored| (count + 1, total + stored.bytes));
        limits.check(Limit::Sets, count, "one more set")?;
        limits.check(Limit::StoredBytes, total, "the size of all sets with this one")
    }

    /// Stores a set durably, and says whether it replaced one.
    pub fn put(
        &self,
        name: &SetName,
        stored: Stored,
        condition: Condition,
        limits: &Limits,
    ) -> Result<bool, ApiError> {
        let mut directory = lock(&self.directory);
        self.check_room(name, stored.bytes, condition, limits)?;
        if let Some(directory) = &mut *directory {
            directory
                .save(name, stored.set.batch())
                .map_err(|error| ApiError::disk(&format!("store the set {name}"), &error))?;
        }
        let replaced = lock(&self.entries).insert(name.clone(), Ok(Arc::new(stored)));
        self.make_room(limits);
        Ok(replaced.is_some())
    }

    pub fn delete(&self, name: &SetName, condition: Condition) -> Result<(), ApiError> {
        let mut directory = lock(&self.directory);
        let entry = lock(&self.entries).get(name).cloned().ok_or_else(|| not_found(name))?;
        condition.check(name, true)?;
        check_writable(name, Some(&entry))?;
        if let Some(directory) = &mut *directory {
            directory
                .remove(name)
                .map_err(|error| ApiError::disk(&format!("delete the set {name}"), &error))?;
        }
        lock(&self.entries).remove(name);
        Ok(())
    }
}

fn not_found(name: &SetName) -> ApiError {
    ApiError::new(Code::NotFound, format!("there is no set {name}; GET /v1/sets lists them"))
}

fn check_writable(name: &SetName, entry: Option<&Entry>) -> Result<(), ApiError> {
    match entry {
        Some(Ok(stored)) if stored.info.read_only => {
            let message = format!("the set {name} comes from --set and cannot be changed");
            Err(ApiError::new(Code::ReadOnly, message))
        }
        _ => Ok(()),
    }
}

fn read_sequences(path: &Path) -> Result<Batch, StartError> {
    let origin = path.display().to_string();
    let file = File::open(path).map_err(StartError::io(format!("open {origin}")))?;
    let mut reader =
        Reader::new(file, &origin, Keep { qualities: true, descriptions: true, ..Keep::default() })
            .with_options(ReadOptions::of_set());
    let batch = reader.read_all().map_err(|error| StartError::Failed(error.to_string()))?;
    reader.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(batch)
}
