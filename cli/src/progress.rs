//! The progress bar, which follows the bytes of the streamed input and shows on a terminal only.

use std::io::{self, Read, Write};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const WITH_TOTAL: &str = "{msg} {wide_bar} {percent:>3}% {decimal_bytes_per_sec}, {eta} left";
const WITHOUT_TOTAL: &str = "{msg} {spinner} {decimal_bytes}, {decimal_bytes_per_sec}, {elapsed}";

/// A handle on the bar. It is drawn by the threads that read, and has none of its own.
#[derive(Clone)]
pub struct Progress(ProgressBar);

impl Progress {
    /// A bar that stays hidden until [`start`](Self::start), and for ever if `quiet`.
    pub fn new(quiet: bool) -> Self {
        let target =
            if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self(ProgressBar::with_draw_target(None, target))
    }

    /// Begins a pass over `bytes` of input, if their number is known.
    pub fn start(&self, task: &'static str, bytes: Option<u64>) {
        let template = if bytes.is_some() { WITH_TOTAL } else { WITHOUT_TOTAL };
        self.0.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
        self.0.update(|state| state.set_len(bytes.unwrap_or_default()));
        self.0.reset();
        self.0.set_message(task);
    }

    /// Has the bar follow what is read from `input`.
    pub fn follow<R: Read + Send>(&self, input: R) -> impl Read + Send + use<R> {
        self.0.wrap_read(input)
    }

    /// Has the bar show that the input has been read so many bytes further.
    pub fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }

    /// Writes to the terminal with the bar out of the way.
    pub fn print(&self, bytes: &[u8], terminal: &mut impl Write) -> io::Result<()> {
        // Drawn again, the bar would overwrite a line that is not yet whole.
        if !bytes.ends_with(b"\n") {
            self.0.set_draw_target(ProgressDrawTarget::hidden());
        }
        self.0.suspend(|| terminal.write_all(bytes))
    }

    /// Takes the bar off the screen.
    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}
