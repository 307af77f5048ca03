//! Outputs to pipes, none of which may keep another waiting.

use std::{
    fs::File,
    io::{self, Write},
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError, mpsc},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use crate::pipes::{self, Pipes, Receiver, Sender};

/// How long a failed run waits for its pipes. A reader that opened one later would wait for ever.
const LAST_WAIT: Duration = Duration::from_secs(1);

/// A run's pipes, and the threads that write them.
#[derive(Default)]
pub struct Writers(Shared);

#[derive(Clone, Default)]
struct Shared {
    pipes: Pipes,
    threads: Arc<Mutex<Vec<Thread>>>,
}

struct Thread {
    name: String,
    handle: JoinHandle<io::Result<()>>,
    /// Hangs up when the thread ends.
    end: mpsc::Receiver<()>,
}

impl Writers {
    /// A pipe that is open already. While it is the run's only one, it is written directly.
    pub fn add(&self, name: &str, file: File) -> Pipe {
        let (sender, receiver) = self.0.pipes.queue();
        Pipe { sender, direct: Some((file, receiver, name.into(), self.0.clone())) }
    }

    /// A named pipe. Opening it waits for its reader, who may want something else from us first.
    pub fn open(&self, name: &str, path: PathBuf) -> io::Result<Pipe> {
        let (sender, receiver) = self.0.pipes.queue();
        self.0.start(name.into(), receiver, || File::options().append(true).open(path))?;
        Ok(Pipe { sender, direct: None })
    }

    /// Waits until every pipe has taken its bytes, or has lost its reader. An error comes with the
    /// pipe's name.
    pub fn finish(&self) -> Result<(), (String, io::Error)> {
        self.end().into_iter().try_for_each(|Thread { name, handle, .. }| {
            match handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err((name, error)),
                _ => Ok(()),
            }
        })
    }

    fn end(&self) -> Vec<Thread> {
        self.0.pipes.end();
        self.0.threads.lock().unwrap_or_else(PoisonError::into_inner).split_off(0)
    }
}

impl Drop for Writers {
    fn drop(&mut self) {
        let deadline = Instant::now() + LAST_WAIT;
        for thread in self.end() {
            let _ = thread.end.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        }
    }
}

impl Shared {
    fn start(
        &self,
        name: String,
        mut receiver: Receiver,
        open: impl FnOnce() -> io::Result<File> + Send + 'static,
    ) -> io::Result<()> {
        let (alive, end) = mpsc::channel();
        let handle = thread::Builder::new().name("swsieve-pipe".into()).spawn(move || {
            let _alive = alive;
            let written = open().and_then(|mut file| pipes::copy(&mut receiver, &mut file));
            written
                .inspect_err(|error| receiver.fail(io::Error::new(error.kind(), error.to_string())))
        })?;
        let mut threads = self.threads.lock().unwrap_or_else(PoisonError::into_inner);
        threads.push(Thread { name, handle, end });
        Ok(())
    }
}

/// One of them.
pub struct Pipe {
    sender: Sender,
    /// What its thread will need, until it has one.
    direct: Option<(File, Receiver, String, Shared)>,
}

impl Pipe {
    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let needs_thread = self.direct.take_if(|(.., shared)| shared.pipes.are_several());
        if let Some((file, receiver, name, shared)) = needs_thread {
            shared.start(name, receiver, || Ok(file))?;
        }
        match &mut self.direct {
            Some((file, ..)) => file.write_all(bytes),
            None => self.sender.write_all(bytes),
        }
    }
}
