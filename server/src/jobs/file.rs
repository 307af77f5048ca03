//! A job's input or result, counted against `max_job_bytes` for as long as it is open.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use crate::{Limits, error::ApiError, limits::Limit, lock};

/// The space of all jobs.
pub(super) struct Disk {
    limits: Limits,
    used: AtomicU64,
}

impl Disk {
    pub fn new(limits: Limits) -> Arc<Self> {
        Arc::new(Self { limits, used: AtomicU64::new(0) })
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }
}

pub(crate) struct JobFile {
    file: Mutex<File>,
    len: AtomicU64,
    is_durable: bool,
    disk: Arc<Disk>,
}

impl JobFile {
    /// A file without a name, which vanishes with the process.
    pub(super) fn temporary(disk: &Arc<Disk>) -> io::Result<Arc<Self>> {
        Self::new(tempfile::tempfile()?, false, disk)
    }

    pub(super) fn new(file: File, is_durable: bool, disk: &Arc<Disk>) -> io::Result<Arc<Self>> {
        let len = file.metadata()?.len();
        disk.used.fetch_add(len, Relaxed);
        Ok(Arc::new(Self {
            file: file.into(),
            len: len.into(),
            is_durable,
            disk: Arc::clone(disk),
        }))
    }

    pub fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    /// All is written before anything is read.
    pub fn append(&self, bytes: &[u8]) -> Result<(), ApiError> {
        let (Disk { limits, used }, more) = (&*self.disk, bytes.len() as u64);
        let within = |used: u64| Some(used + more).filter(|&used| used <= limits.max_job_bytes);
        used.fetch_update(Relaxed, Relaxed, within)
            .map_err(|_| limits.exceeded(Limit::JobBytes, "the disk space of all jobs"))?;
        self.len.fetch_add(more, Relaxed);
        lock(&self.file).write_all(bytes).map_err(|error| ApiError::disk("write the job", &error))
    }

    pub(super) fn sync(&self) -> Result<(), ApiError> {
        let synced = if self.is_durable { lock(&self.file).sync_all() } else { Ok(()) };
        synced.map_err(|error| ApiError::disk("write the job", &error))
    }

    /// Its bytes from the first. Any number of readers can be at different places.
    pub fn reader(self: &Arc<Self>) -> impl Read + Send + use<> {
        Reader { file: Arc::clone(self), place: 0 }
    }
}

impl Drop for JobFile {
    fn drop(&mut self) {
        self.disk.used.fetch_sub(self.len(), Relaxed);
    }
}

struct Reader {
    file: Arc<JobFile>,
    place: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (self.file.len() - self.place).min(buffer.len() as u64);
        let mut file = lock(&self.file.file);
        file.seek(SeekFrom::Start(self.place))?;
        file.read_exact(&mut buffer[..count as usize])?;
        self.place += count;
        Ok(count as usize)
    }
}
