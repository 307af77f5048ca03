//! Runs that outlive their connections.

use std::time::Duration;

use hyper::Method;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use swsieve_proto::{
    Params,
    http::{JobInfo, JobList, JobState},
};

use crate::{Client, Error, Hits, Input, Result, client::Call, error::decode};

const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

impl Client {
    /// Uploads a [`screen`](Self::screen), which the server then runs without this client.
    pub async fn submit_screen(
        &self,
        queries: Input,
        targets: Input,
        params: &Params,
    ) -> Result<JobInfo> {
        self.submit(Call::screen(queries, targets, params)?).await
    }

    /// Uploads an [`all_pairs`](Self::all_pairs), which the server then runs without this client.
    pub async fn submit_all_pairs(&self, sequences: Input, params: &Params) -> Result<JobInfo> {
        self.submit(Call::all_pairs(sequences, params)?).await
    }

    /// Uploads an [`align`](Self::align), which the server then runs without this client.
    pub async fn submit_align(
        &self,
        queries: Input,
        targets: Input,
        params: &Params,
    ) -> Result<JobInfo> {
        self.submit(Call::align(queries, targets, params)?).await
    }

    /// A job's state and progress.
    pub async fn get_job(&self, id: &str) -> Result<JobInfo> {
        self.get(&job_path(id)?).await
    }

    /// The jobs of this client's key, the oldest first.
    pub async fn list_jobs(&self) -> Result<Vec<JobInfo>> {
        self.get("/v1/jobs").await.map(|list: JobList| list.jobs)
    }

    /// Returns when a job is done, or gives the error with which it has failed.
    pub async fn wait_for_job(&self, id: &str) -> Result<JobInfo> {
        let mut pause = FIRST_PAUSE;
        loop {
            let job = self.get_job(id).await?;
            if let Some(error) = job.error {
                return Err(Error::Server {
                    status: None,
                    code: error.code,
                    message: error.message,
                });
            }
            if job.state == JobState::Done {
                return Ok(job);
            }
            tokio::time::sleep(pause).await;
            pause = LONGEST_PAUSE.min(pause.mul_f64(1.5));
        }
    }

    /// The hits of a job that is done. They can be fetched again until it is deleted or expires.
    pub async fn job_hits(&self, id: &str) -> Result<Hits> {
        self.0.send(Method::GET, &(job_path(id)? + "/result"), None).await.map(Hits::new)
    }

    /// Cancels a job if it has not ended, and removes it.
    pub async fn delete_job(&self, id: &str) -> Result<()> {
        self.0.send(Method::DELETE, &job_path(id)?, None).await.map(drop)
    }

    async fn submit(&self, Call { path, mut payload }: Call) -> Result<JobInfo> {
        payload.is_job = true;
        let reply = self.0.send_unchecked(Method::POST, path, Some(payload)).await?;
        if !reply.is_accepted {
            return Err(Error::Transport("the server is too old to take jobs".into()));
        }
        let receipt = reply.check_receipt(None);
        let job: JobInfo = decode(&reply.whole().await?)?;
        if receipt.is_err() {
            self.delete_job(&job.id).await.ok();
        }
        receipt.map(|()| job)
    }
}

/// The route of a job, which no id can leave.
fn job_path(id: &str) -> Result<String> {
    if id.trim_matches('.').is_empty() {
        return Err(Error::Argument(format!("`{id}` is not the id of a job")));
    }
    Ok(format!("/v1/jobs/{}", utf8_percent_encode(id, NON_ALPHANUMERIC)))
}
