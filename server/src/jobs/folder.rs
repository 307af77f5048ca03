//! The folder `jobs` of the data directory: `ID.json` for each job, and `ID.result` once it runs.

use std::{
    ffi::OsStr,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use swsieve_proto::http::JobState;

use super::{Job, JobFile, file::Disk, job::Record};
use crate::{
    durable::{create_directory, remove_if_present, replace, sync_directory},
    error::{ApiError, Code},
};

const RECORD: &str = "json";
const RESULT: &str = "result";

pub(super) struct Folder(PathBuf);

impl Folder {
    /// It is made when the first job comes.
    pub fn open(data_dir: &Path) -> io::Result<Self> {
        std::path::absolute(data_dir.join("jobs")).map(Self)
    }

    /// The jobs of earlier servers. Those without a whole result have failed, and stay for `age`.
    pub fn load(&self, disk: &Arc<Disk>, age: u64) -> io::Result<Vec<Job>> {
        let entries = match fs::read_dir(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries?.collect::<io::Result<Vec<_>>>()?,
        };
        let mut jobs = Vec::new();
        for path in entries.iter().map(fs::DirEntry::path) {
            match path.extension().and_then(OsStr::to_str) {
                Some(RECORD) => match self.load_job(&path, disk, age) {
                    Ok(job) => jobs.push(job),
                    Err(error) => tracing::error!("cannot load {}: {error}", path.display()),
                },
                Some(RESULT) if !path.with_extension(RECORD).exists() => remove_if_present(&path)?,
                _ => {}
            }
        }
        Ok(jobs)
    }

    fn load_job(&self, path: &Path, disk: &Arc<Disk>, age: u64) -> io::Result<Job> {
        let mut record: Record = serde_json::from_slice(&fs::read(path)?)?;
        if path.file_stem() != Some(record.info.id.as_ref()) {
            return Err(io::Error::other("it is not named after its job"));
        }
        let cause = match record.info.state {
            JobState::Failed => return Ok(Job::new(record, None)),
            JobState::Done => {
                let result = File::open(self.file(&record.info.id, RESULT));
                match result.and_then(|file| JobFile::new(file, true, disk)) {
                    Ok(file) if file.len() == record.result_bytes => {
                        return Ok(Job::new(record, Some(file)));
                    }
                    _ => "the job's result was lost or cut on the server's disk: submit it again",
                }
            }
            _ => "the server stopped before the job had finished: submit it again",
        };
        record.fail(&ApiError::new(Code::JobLost, cause), age);
        // On a full disk the next start will find the same.
        self.save(&record).ok();
        Ok(Job::new(record, None))
    }

    /// Once this returns, the record survives a crash. Only a job that is done keeps its result.
    pub fn save(&self, record: &Record) -> io::Result<()> {
        let id = &record.info.id;
        if record.info.state != JobState::Done {
            remove_if_present(&self.file(id, RESULT))?;
        }
        create_directory(&self.0)?;
        replace(&self.file(id, RECORD), |mut out| out.write_all(&serde_json::to_vec(record)?))
    }

    pub fn new_result(&self, id: &str, disk: &Arc<Disk>) -> io::Result<Arc<JobFile>> {
        let mut options = File::options();
        options.read(true).write(true).create(true).truncate(true);
        JobFile::new(options.open(self.file(id, RESULT))?, true, disk)
    }

    pub fn remove(&self, id: &str) -> io::Result<()> {
        remove_if_present(&self.file(id, RECORD))?;
        remove_if_present(&self.file(id, RESULT))?;
        sync_directory(&self.0)
    }

    fn file(&self, id: &str, extension: &str) -> PathBuf {
        self.0.join(id).with_extension(extension)
    }
}
