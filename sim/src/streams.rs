//! Queues of work, from which nothing is taken until someone waits for it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::thread::{self, ThreadId};

use serde_json::{Value, json};

use crate::error::{Result, violation};
use crate::exec::Launch;

/// The legacy default stream, which takes turns with every stream that is not non-blocking.
pub const NULL_STREAM: usize = 0;

/// Something for a device to do.
pub enum Work {
    /// Writes `bytes` at a device address.
    Write(u64, Vec<u8>),
    /// Copies to a device address whatever the function gives when its turn comes.
    Upload(u64, Box<dyn FnOnce() -> Vec<u8> + Send>),
    /// Hands so many bytes at a device address to the function.
    Download(u64, usize, Receiver),
    /// Copies within the device: to, from, size.
    Copy(u64, u64, usize),
    /// Runs a kernel.
    Launch(Launch),
}

type Receiver = Box<dyn FnOnce(&[u8]) + Send>;

/// A point in a stream.
#[derive(Clone, Copy)]
pub struct Mark {
    stream: usize,
    ticket: u64,
}

pub struct Entry {
    place: Mark,
    after: Vec<Mark>,
    pub work: Option<Work>,
}

impl Entry {
    /// Its place, and the places that it follows besides those of its own stream.
    pub fn to_json(&self) -> Value {
        let after: Vec<_> = self.after.iter().map(|mark| (mark.stream, mark.ticket)).collect();
        json!({"stream": self.place.stream, "ticket": self.place.ticket, "after": after})
    }
}

struct Stream {
    queue: VecDeque<Entry>,
    blocking: bool,
    destroyed: bool,
}

pub struct Streams {
    streams: BTreeMap<usize, Stream>,
    tickets: u64,
    /// What each thread has waited for, which all its later work follows.
    waited: HashMap<ThreadId, Vec<Mark>>,
}

impl Streams {
    pub fn new() -> Self {
        let mut streams = Self { streams: BTreeMap::new(), tickets: 0, waited: HashMap::new() };
        streams.create(NULL_STREAM, true);
        streams
    }

    pub fn create(&mut self, handle: usize, blocking: bool) {
        self.streams.insert(handle, Stream { queue: VecDeque::new(), blocking, destroyed: false });
    }

    /// The stream's work stays queued, as on hardware.
    pub fn destroy(&mut self, handle: usize) -> Result {
        self.get(handle)?.destroyed = true;
        self.streams.retain(|_, stream| !(stream.destroyed && stream.queue.is_empty()));
        Ok(())
    }

    fn get(&mut self, handle: usize) -> Result<&mut Stream> {
        match self.streams.get_mut(&handle) {
            Some(stream) if !stream.destroyed => Ok(stream),
            _ => violation!("the stream is destroyed, or is not of the current context"),
        }
    }

    /// Queues `work`, or a bare mark, which is also to wait for `after`.
    pub fn push(&mut self, handle: usize, work: Option<Work>, after: Option<Mark>) -> Result<Mark> {
        let mut after = Vec::from_iter(after);
        after.extend(self.waited.get(&thread::current().id()).into_iter().flatten());
        if handle == NULL_STREAM {
            after.extend(self.ends().filter(|end| self.streams[&end.stream].blocking));
        } else if self.get(handle)?.blocking {
            after.push(Mark { stream: NULL_STREAM, ticket: self.tickets });
        }
        self.tickets += 1;
        let place = Mark { stream: handle, ticket: self.tickets };
        self.get(handle)?.queue.push_back(Entry { place, after, work });
        Ok(place)
    }

    /// Notes that the calling thread waits for `mark`.
    pub fn note_wait(&mut self, mark: Mark) {
        let waited = self.waited.entry(thread::current().id()).or_default();
        waited.retain(|earlier| earlier.stream != mark.stream);
        waited.push(mark);
    }

    /// The present end of each stream.
    pub fn ends(&self) -> impl DoubleEndedIterator<Item = Mark> {
        self.streams.keys().map(|&stream| Mark { stream, ticket: self.tickets })
    }

    pub fn is_reached(&self, mark: Mark) -> bool {
        let first = self.streams.get(&mark.stream).and_then(|stream| stream.queue.front());
        first.is_none_or(|entry| entry.place.ticket > mark.ticket)
    }

    /// Moves the least work that takes its stream past `mark` to `due`, in a lawful order.
    pub fn take_until(&mut self, mark: Mark, due: &mut Vec<Entry>) {
        while let Some(entry) = (self.streams.get_mut(&mark.stream))
            .and_then(|stream| stream.queue.pop_front_if(|entry| entry.place.ticket <= mark.ticket))
        {
            entry.after.iter().for_each(|&earlier| self.take_until(earlier, due));
            due.push(entry);
        }
    }
}
