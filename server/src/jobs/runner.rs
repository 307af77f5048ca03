//! Takes a job from its queue to its end.

use std::{sync::Arc, time::Duration};

use super::{Job, job::Outcome};
use crate::{
    App,
    error::{ApiError, Code},
    run::{Destination, Ending, Run, off_thread},
    sets::Stored,
};

/// A job that finds no room tries again after this, and then after twice as long each time.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(16);

type Fill = dyn Fn(&Arc<Run>) -> Result<Ending, ApiError> + Send + Sync;

/// What a job is to do.
pub(crate) struct Work {
    pub input_bytes: u64,
    /// As they were when it was submitted.
    pub sets: Vec<Arc<Stored>>,
    /// Reads the input from its start, and writes the reply.
    pub fill: Box<Fill>,
}

/// To drop this cancels the job.
pub(super) async fn run(app: Arc<App>, job: Arc<Job>, work: Work) {
    let (work, mut pause) = (Arc::new(work), FIRST_PAUSE);
    let turn = app.jobs.turns.acquire().await;
    let outcome = loop {
        match attempt(&app, &job, &work).await {
            Err(ApiError { code: Code::Overloaded, .. }) => job.set_running(None),
            outcome => break outcome,
        }
        tokio::time::sleep(pause).await;
        pause = LONGEST_PAUSE.min(2 * pause);
    };
    drop(turn);
    off_thread(move || {
        drop(work);
        app.jobs.finish(&job, outcome);
    });
}

async fn attempt(app: &Arc<App>, job: &Arc<Job>, work: &Arc<Work>) -> Result<Outcome, ApiError> {
    let (shared, own) = (Arc::clone(app), Arc::clone(job));
    let result = off_thread(move || shared.jobs.new_result(&own)).await??;
    let run = Run::admit(app, work.input_bytes, Destination::File(Arc::clone(&result)))?;
    run.use_sets(&work.sets);
    job.set_running(Some(run.control().clone()));
    let (work, _interest) = (Arc::clone(work), run.interest());
    let fill = move || {
        let ending = run.perform(|| (work.fill)(&run))?;
        result.append(&ending.bytes)?;
        result.sync()?;
        Ok((result, ending))
    };
    off_thread(fill).await?
}
