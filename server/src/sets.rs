//! Named sets of sequences. A request keeps the set that it started with, whatever happens to the
//! name meanwhile.

mod directory;
mod file;
mod name;

use std::{
    collections::BTreeMap,
    fs::File,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use swsieve_engine::Set;
use swsieve_formats::{Batch, Keep, Reader, Source};
use swsieve_proto::http::{DamagedSet, SetInfo, SetList};

use self::directory::Directory;
pub(crate) use self::name::SetName;
use crate::{
    Limits, StartError,
    error::{ApiError, Code},
    job::{footprint, longest},
    limits::Limit,
    lock,
};

pub(crate) struct Stored {
    pub set: Arc<Set>,
    pub info: SetInfo,
    pub longest: u64,
    bytes: u64,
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
        Self { set, info, longest, bytes }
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
        Ok(Self { entries: Mutex::new(entries), directory: Mutex::new(directory) })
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

    /// Whether a set of this size may take this name. Read-only sets count toward no limit.
    pub fn check_room(&self, name: &SetName, bytes: u64, limits: &Limits) -> Result<(), ApiError> {
        let entries = lock(&self.entries);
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
    pub fn put(&self, name: &SetName, stored: Stored, limits: &Limits) -> Result<bool, ApiError> {
        let mut directory = lock(&self.directory);
        self.check_room(name, stored.bytes, limits)?;
        if let Some(directory) = &mut *directory {
            directory
                .save(name, stored.set.batch())
                .map_err(|error| ApiError::disk(&format!("store the set {name}"), &error))?;
        }
        let replaced = lock(&self.entries).insert(name.clone(), Ok(Arc::new(stored)));
        Ok(replaced.is_some())
    }

    pub fn delete(&self, name: &SetName) -> Result<(), ApiError> {
        let mut directory = lock(&self.directory);
        let entry = lock(&self.entries).get(name).cloned().ok_or_else(|| not_found(name))?;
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
        Reader::new(file, &origin, Keep { qualities: true, descriptions: true, ..Keep::default() });
    let batch = reader.read_all().map_err(|error| StartError::Failed(error.to_string()))?;
    reader.take_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(batch)
}
