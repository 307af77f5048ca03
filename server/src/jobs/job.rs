//! One job, and the states that it goes through.

use std::{
    sync::{Arc, Mutex},
    time::{SystemTime, UNIX_EPOCH},
};

use serde::{Deserialize, Serialize};
use swsieve_engine::Control;
use swsieve_proto::{
    Params,
    http::{JobInfo, JobState},
};
use tokio::task::AbortHandle;
use tracing::Instrument;

use super::JobFile;
use crate::{
    access::Caller,
    error::{ApiError, Code},
    lock,
    run::Ending,
};

/// What is known of a job. It is also the JSON of the job's file.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Record {
    pub info: JobInfo,
    owner: Option<String>,
    content_type: String,
    pub result_bytes: u64,
    /// Set if the result is kept for any format.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    target_letters: Option<u64>,
}

/// A whole result, and how it ended.
pub(super) type Outcome = (Arc<JobFile>, Ending);

pub(crate) struct Job {
    pub(super) id: String,
    state: Mutex<State>,
}

struct State {
    record: Record,
    /// While it runs.
    control: Option<Control>,
    task: Option<AbortHandle>,
    /// Once it is done.
    result: Option<Arc<JobFile>>,
}

/// Seconds since 1970, to the millisecond.
fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as f64 / 1e3
}

impl Record {
    pub fn new(id: String, caller: &Caller) -> Self {
        let mut info = JobInfo::default();
        (info.id, info.created) = (id, now());
        let owner = caller.name.as_deref().map(str::to_owned);
        Self { info, owner, content_type: String::new(), result_bytes: 0, target_letters: None }
    }

    pub fn fail(&mut self, error: &ApiError, age: u64) {
        self.end(JobState::Failed, age);
        (self.info.error, self.info.summary) = (Some(error.detail()), None);
    }

    fn end(&mut self, state: JobState, age: u64) {
        (self.info.state, self.info.expires) = (state, Some(now() + age as f64));
    }
}

impl Job {
    pub(super) fn new(record: Record, result: Option<Arc<JobFile>>) -> Self {
        let id = record.info.id.clone();
        Self { id, state: Mutex::new(State { record, control: None, task: None, result }) }
    }

    pub fn info(&self) -> JobInfo {
        let state = lock(&self.state);
        let mut info = state.record.info.clone();
        if let Some(done) = state.control.as_ref().map(Control::progress) {
            let progress = &mut info.progress;
            (progress.records, progress.cells, progress.hits) =
                (done.records, done.cells, done.hits);
            info.state = JobState::Running;
        }
        info
    }

    /// The reply and its media type, or the error that the request would have got.
    pub fn result(&self) -> Result<(Arc<JobFile>, String), ApiError> {
        let state = lock(&self.state);
        match (&state.result, &state.record.info.error) {
            (Some(file), _) => Ok((Arc::clone(file), state.record.content_type.clone())),
            (_, Some(error)) => Err(ApiError::new(Code::named(&error.code), &error.message)),
            _ => {
                let message =
                    format!("the job has not finished; GET /v1/jobs/{} says when", self.id);
                Err(ApiError::new(Code::NotFinished, message))
            }
        }
    }

    /// With `any_format`, the parameters that it ran with and the letters in all its targets.
    pub fn kept(&self) -> Option<(Params, u64)> {
        let record = &lock(&self.state).record;
        Some((record.info.summary.as_ref()?.params.clone(), record.target_letters?))
    }

    pub(super) fn is_shown_to(&self, caller: &Caller) -> bool {
        !self.has_expired() && lock(&self.state).record.owner.as_deref() == caller.name.as_deref()
    }

    pub(super) fn has_expired(&self) -> bool {
        lock(&self.state).record.info.expires.is_some_and(|expires| expires <= now())
    }

    pub(super) fn start(&self, task: impl Future<Output = ()> + Send + 'static) {
        let task = tokio::spawn(task.in_current_span());
        lock(&self.state).task = Some(task.abort_handle());
    }

    pub(super) fn stop(&self) {
        lock(&self.state).task.take().iter().for_each(AbortHandle::abort);
    }

    /// `None` puts it back in the queue.
    pub(super) fn set_running(&self, control: Option<Control>) {
        lock(&self.state).control = control;
    }

    /// What it is to become, if it is then kept for `age` seconds.
    pub(super) fn ended(
        &self,
        outcome: Result<Outcome, ApiError>,
        age: u64,
    ) -> (Record, Option<Arc<JobFile>>) {
        let info = self.info();
        let mut record = Record { info, ..lock(&self.state).record.clone() };
        match outcome {
            Ok((file, Ending { content_type, summary, target_letters, .. })) => {
                tracing::info!(job = self.id, hits = summary.hits, "the job is done");
                record.end(JobState::Done, age);
                (record.info.summary, record.target_letters) = (Some(*summary), target_letters);
                (record.content_type, record.result_bytes) = (content_type.into(), file.len());
                (record, Some(file))
            }
            Err(error) => {
                let (code, cause) = (error.code.word(), &error.message);
                tracing::warn!(job = self.id, code, cause, "the job has failed");
                record.fail(&error, age);
                (record, None)
            }
        }
    }

    pub(super) fn settle(&self, record: Record, result: Option<Arc<JobFile>>) {
        *lock(&self.state) = State { record, control: None, task: None, result };
    }
}
