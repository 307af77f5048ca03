//! Requests that outlive their connections. Each belongs to the key that sent it.

mod file;
mod folder;
mod job;
mod runner;

use std::{
    collections::BTreeMap,
    hash::{BuildHasher, RandomState},
    path::Path,
    sync::{Arc, Mutex},
    time::Duration,
};

use swsieve_proto::http::JobInfo;
use tokio::sync::Semaphore;

use self::{file::Disk, folder::Folder, job::Record};
pub(crate) use self::{file::JobFile, job::Job, runner::Work};
use crate::{
    App, Limits, StartError,
    access::Caller,
    error::{ApiError, Code},
    limits::Limit,
    lock,
    run::off_thread,
};

const LONGEST_BETWEEN_SWEEPS: u64 = 60;

pub(crate) struct Jobs {
    limits: Limits,
    /// By id. Never held during disk access, so that the async threads may take it.
    table: Mutex<BTreeMap<String, Arc<Job>>>,
    /// Held throughout a change, so that a job that is removed cannot leave a file behind.
    folder: Mutex<Option<Folder>>,
    disk: Arc<Disk>,
    /// Jobs get these in the order in which they came.
    turns: Semaphore,
}

impl Jobs {
    /// `data_dir` must be locked already.
    pub fn open(limits: &Limits, data_dir: Option<&Path>) -> Result<Self, StartError> {
        let disk = Disk::new(limits.clone());
        let open = |data_dir| {
            let folder = Folder::open(data_dir)?;
            folder.load(&disk, limits.max_job_age).map(|jobs| (Some(folder), jobs))
        };
        let opened = data_dir.map_or(Ok((None, Vec::new())), open);
        let (folder, jobs) = opened.map_err(StartError::io("load the data directory's jobs"))?;
        Ok(Self {
            limits: limits.clone(),
            table: Mutex::new(jobs.into_iter().map(|job| (job.id.clone(), job.into())).collect()),
            folder: Mutex::new(folder),
            disk,
            turns: Semaphore::new(limits.max_running_jobs.min(1 << 20) as usize),
        })
    }

    pub fn count(&self) -> u64 {
        lock(&self.table).len() as u64
    }

    pub fn bytes(&self) -> u64 {
        self.disk.used()
    }

    /// Whether one more job may be kept.
    pub fn check_room(&self) -> Result<(), ApiError> {
        self.sweep();
        self.limits.check(Limit::Jobs, self.count() + 1, "one more job")
    }

    pub fn new_input(&self) -> Result<Arc<JobFile>, ApiError> {
        JobFile::temporary(&self.disk).map_err(|error| ApiError::disk("keep the input", &error))
    }

    /// Queues a job. Once this returns, a restart will not forget it.
    pub fn add(&self, app: &Arc<App>, caller: &Caller, work: Work) -> Result<JobInfo, ApiError> {
        let mut folder = lock(&self.folder);
        self.limits.check(Limit::Jobs, self.count() + 1, "one more job")?;
        let random = RandomState::new();
        let id = format!("{:016x}{:016x}", random.hash_one(0), random.hash_one(1));
        let record = Record::new(id, caller);
        if let Some(folder) = &mut *folder {
            folder.save(&record).map_err(|error| ApiError::disk("store the job", &error))?;
        }
        let job = Arc::new(Job::new(record, None));
        let info = job.info();
        lock(&self.table).insert(job.id.clone(), Arc::clone(&job));
        job.start(runner::run(Arc::clone(app), Arc::clone(&job), work));
        Ok(info)
    }

    /// Another's job is not told from one that does not exist.
    pub fn get(&self, caller: &Caller, id: &str) -> Result<Arc<Job>, ApiError> {
        let job = lock(&self.table).get(id).cloned();
        job.filter(|job| job.is_shown_to(caller)).ok_or_else(|| {
            let id: String = id.chars().take(64).collect();
            let message =
                format!("there is no job {id}, or it has expired; GET /v1/jobs lists yours");
            ApiError::new(Code::NotFound, message)
        })
    }

    /// The oldest first.
    pub fn list(&self, caller: &Caller) -> Vec<JobInfo> {
        let table = lock(&self.table);
        let own = table.values().filter(|job| job.is_shown_to(caller));
        let mut own: Vec<_> = own.map(|job| job.info()).collect();
        own.sort_by(|a, b| a.created.total_cmp(&b.created));
        own
    }

    /// Cancels a job, and frees all that it has.
    pub fn remove(&self, job: &Job) -> Result<(), ApiError> {
        let mut folder = lock(&self.folder);
        if let Some(folder) = &mut *folder {
            folder.remove(&job.id).map_err(|error| ApiError::disk("delete the job", &error))?;
        }
        lock(&self.table).remove(&job.id);
        job.stop();
        Ok(())
    }

    fn sweep(&self) {
        let expired: Vec<_> =
            lock(&self.table).values().filter(|job| job.has_expired()).cloned().collect();
        expired.iter().filter_map(|job| self.remove(job).err()).for_each(|error| error.log());
    }

    /// An empty result, in place of any that the job has begun.
    fn new_result(&self, job: &Job) -> Result<Arc<JobFile>, ApiError> {
        let file = match &mut *lock(&self.folder) {
            Some(folder) if self.has(job) => folder.new_result(&job.id, &self.disk),
            _ => JobFile::temporary(&self.disk),
        };
        file.map_err(|error| ApiError::disk("keep the result", &error))
    }

    /// A job is shown as done only once a crash could not undo that.
    fn finish(&self, job: &Job, outcome: Result<job::Outcome, ApiError>) {
        let age = self.limits.max_job_age;
        let (mut record, mut result) = job.ended(outcome, age);
        if let Some(folder) = lock(&self.folder).as_mut().filter(|_| self.has(job))
            && let Err(error) = folder.save(&record)
        {
            (record, result) = job.ended(Err(ApiError::disk("store the job", &error)), age);
        }
        job.settle(record, result);
    }

    fn has(&self, job: &Job) -> bool {
        lock(&self.table).contains_key(&job.id)
    }
}

/// Frees the disk of the jobs that have expired, for ever.
pub(crate) async fn keep_sweeping(app: Arc<App>) {
    let pause = Duration::from_secs(app.limits.max_job_age.min(LONGEST_BETWEEN_SWEEPS));
    loop {
        let app = Arc::clone(&app);
        off_thread(move || app.jobs.sweep()).await.ok();
        tokio::time::sleep(pause).await;
    }
}
