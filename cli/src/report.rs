//! What a run says on standard error: warnings, and its summary.

use std::{
    collections::HashSet,
    fmt::{self, Write as _},
    io,
    sync::Mutex,
};

use indicatif::HumanCount;
use swsieve_proto::Summary;
use tracing::{Event, Level, Subscriber, field::Field};
use tracing_subscriber::{Layer, filter::LevelFilter, layer::Context, prelude::*};

use crate::progress::Progress;

/// The run's voice on standard error. Dropping it clears the progress bar.
pub struct Report {
    quiet: bool,
    /// The bar, for those who move it or must write around it.
    pub progress: Progress,
}

impl Report {
    /// Starts to show the warnings that this program and its libraries log.
    pub fn new(quiet: bool) -> Self {
        let progress = Progress::new(quiet);
        let warnings = Warnings { progress: progress.clone(), said: Mutex::default() };
        let warnings = warnings.with_filter(LevelFilter::from(Level::WARN));
        let _ =
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(warnings));
        Self { quiet, progress }
    }

    /// Adds lines to the summary, such as those on how tables were read.
    pub fn tell(&self, lines: &[String]) {
        lines.iter().filter(|_| !self.quiet).for_each(|line| say(&self.progress, line.clone()));
    }

    /// Ends a run that succeeded.
    pub fn finish(self, summary: &Summary) {
        self.progress.clear();
        for warning in &summary.warnings {
            tracing::warn!("{warning}");
        }
        if !self.quiet {
            say(&self.progress, summary_line(summary));
        }
    }
}

impl Drop for Report {
    fn drop(&mut self) {
        self.progress.clear();
    }
}

/// A standard error that cannot be written is no reason to fail a run.
fn say(progress: &Progress, line: String) {
    let _ = progress.print((line + "\n").as_bytes(), &mut io::stderr());
}

fn summary_line(summary: &Summary) -> String {
    let count = |number, one, many| {
        format!("{} {}", HumanCount(number), if number == 1 { one } else { many })
    };
    let mut line = format!(
        "{} from {} and {} ({}) in {:.3} s on {}",
        count(summary.hits, "hit", "hits"),
        count(summary.queries, "query", "queries"),
        count(summary.targets, "target", "targets"),
        summary.params.alphabet.unwrap_or_default(),
        summary.seconds,
        summary.device,
    );
    if !summary.kernel.is_empty() {
        let _ = write!(line, " ({})", summary.kernel);
    }
    if summary.cells_filled < summary.cells {
        let share = 100.0 * summary.cells_filled as f64 / summary.cells as f64;
        let _ = write!(line, ", {share:.2}% of the cells filled");
    } else if summary.seconds >= 0.02 {
        // The rate of a shorter run measures little but its start.
        let _ = write!(line, ", {:.1} GCUPS", summary.cells as f64 / summary.seconds / 1e9);
    }
    line
}

/// Says each warning once: a device's failure is logged at the time, and is in the summary too.
struct Warnings {
    progress: Progress,
    said: Mutex<HashSet<String>>,
}

impl<S: Subscriber> Layer<S> for Warnings {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = String::from("warning:");
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            let _ = match field.name() {
                "message" => write!(line, " {value:?}"),
                name => write!(line, " ({name}: {value:?})"),
            };
        });
        if self.said.lock().is_ok_and(|mut said| said.insert(line.clone())) {
            say(&self.progress, line);
        }
    }
}
