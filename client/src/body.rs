//! Request bodies that are read on a thread of their own, and can be sent again.

use std::{
    hash::{BuildHasher, RandomState},
    io,
    pin::Pin,
    sync::{Arc, Mutex, OnceLock},
    task::{Context, Poll},
    thread,
};

use bytes::Bytes;
use hyper::body::{Body, Frame};
use tokio::sync::{mpsc, oneshot};

use crate::{Error, Result, input::Upload};

/// What a request sends, piece by piece.
#[derive(Debug)]
pub(crate) struct Payload {
    pub content_type: String,
    pieces: Arc<Mutex<Vec<Upload>>>,
    pub failure: ReadFailure,
    /// It asks for a job in place of a reply.
    pub is_job: bool,
}

/// Where the reading thread leaves its error, of which the connection learns only that it failed.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadFailure(Arc<OnceLock<(String, io::Error)>>);

impl ReadFailure {
    pub fn get(&self) -> Option<Error> {
        let (name, cause) = self.0.get()?;
        let cause = io::Error::new(cause.kind(), cause.to_string());
        Some(Error::Input { name: name.clone(), cause })
    }
}

impl Payload {
    fn new(content_type: String, pieces: Vec<Upload>) -> Self {
        Self {
            content_type,
            pieces: Arc::new(Mutex::new(pieces)),
            failure: ReadFailure::default(),
            is_job: false,
        }
    }

    pub fn raw(upload: Upload) -> Self {
        Self::new("application/octet-stream".into(), vec![upload])
    }

    /// A `params` part, and then the files under their parts' names.
    pub fn multipart(params: &str, files: Vec<(&str, Upload)>) -> Self {
        let random = RandomState::new();
        let boundary = format!("{:016x}{:016x}", random.hash_one(0), random.hash_one(1));
        let head = format!("--{boundary}\r\nContent-Disposition: form-data; name=");
        let mut pieces = vec![Upload::from_bytes(format!("{head}\"params\"\r\n\r\n{params}"))];
        for (part, file) in files {
            let name = if file.name.is_empty() { part } else { &file.name };
            let name = name.replace(|c: char| c.is_control() || c == '"' || c == '\\', "_");
            let head = format!("\r\n{head}\"{part}\"; filename=\"{name}\"\r\n\r\n");
            pieces.extend([Upload::from_bytes(head), file]);
        }
        pieces.push(Upload::from_bytes(format!("\r\n--{boundary}--\r\n")));
        Self::new(format!("multipart/form-data; boundary={boundary}"), pieces)
    }

    /// Starts to read from the first byte. Gives `None` if an input cannot go back there.
    ///
    /// The [`Attempt`] before must have been dropped, since this waits for its thread.
    pub async fn start(&self) -> Result<Option<(Chunks, Attempt)>> {
        let (sender, mut receiver) = mpsc::channel(4);
        let (started, has_started) = oneshot::channel();
        let (pieces, failure) = (self.pieces.clone(), self.failure.clone());
        let length = Arc::new(OnceLock::new());
        let sent = length.clone();
        // Not tokio's pool: a runtime that shuts down would wait there for a blocked read.
        let reader = thread::Builder::new().name("swsieve-upload".into()).spawn(move || {
            let Ok(mut pieces) = pieces.lock() else { return };
            if let Err(error) = feed(&mut pieces, started, &sender, &sent) {
                failure.0.get_or_init(|| error);
            }
        });
        reader.map_err(|error| Error::transport("cannot start the upload", &error))?;
        if has_started.await.is_ok() {
            let receiver = Arc::new(Mutex::new(receiver));
            return Ok(Some((Chunks(Some(receiver.clone())), Attempt { receiver, length })));
        }
        // The channel closes once the thread has left its error.
        receiver.recv().await;
        self.failure.get().map_or(Ok(None), Err)
    }
}

/// Sends each chunk and then `None`, so that a thread that fails cannot pass for one that ended.
fn feed(
    pieces: &mut [Upload],
    started: oneshot::Sender<()>,
    sender: &mpsc::Sender<Option<Bytes>>,
    length: &OnceLock<u64>,
) -> std::result::Result<(), (String, io::Error)> {
    for piece in pieces.iter_mut() {
        if !piece.restart().map_err(|error| (piece.name.clone(), error))? {
            return Ok(());
        }
    }
    started.send(()).ok();
    let mut sent = 0;
    for piece in pieces {
        while let Some(chunk) = piece.read().map_err(|error| (piece.name.clone(), error))? {
            sent += chunk.len() as u64;
            if sender.blocking_send(Some(chunk)).is_err() {
                return Ok(());
            }
        }
    }
    length.get_or_init(|| sent);
    sender.blocking_send(None).ok();
    Ok(())
}

type Receiver = Arc<Mutex<mpsc::Receiver<Option<Bytes>>>>;

/// Stops an upload when it is dropped, even if the connection still holds the body.
#[derive(Debug)]
pub(crate) struct Attempt {
    receiver: Receiver,
    /// Set once all has been read.
    length: Arc<OnceLock<u64>>,
}

impl Attempt {
    /// Fails unless the server has read as many bytes as were sent.
    pub fn check_receipt(&self, received: u64) -> Result<()> {
        let sent = match self.length.get() {
            Some(&sent) if sent == received => return Ok(()),
            Some(sent) => sent.to_string(),
            None => "more".to_owned(),
        };
        Err(Error::Transport(format!(
            "the server read {received} bytes of the upload, but {sent} were sent: a proxy has \
             lost or changed a part, so what the server made of it is wrong"
        )))
    }
}

impl Drop for Attempt {
    fn drop(&mut self) {
        self.receiver.lock().expect("nothing panics under this lock").close();
    }
}

/// The body of one attempt. The default is empty.
#[derive(Debug, Default)]
pub(crate) struct Chunks(Option<Receiver>);

impl Body for Chunks {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let Some(receiver) = &self.0 else { return Poll::Ready(None) };
        let message = receiver.lock().expect("nothing panics under this lock").poll_recv(context);
        message.map(|message| match message {
            Some(chunk) => chunk.map(|chunk| Ok(Frame::data(chunk))),
            None => Some(Err(io::Error::other("the upload was given up"))),
        })
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_none()
    }
}
