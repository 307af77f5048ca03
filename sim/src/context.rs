//! One device's memory, modules, streams and events.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::{Value, json};

use crate::error::{Result, Status, violation};
use crate::exec::{Launch, Statistics};
use crate::idle::Idle;
use crate::memory::Memory;
use crate::ptx::{Kernel, Module};
use crate::streams::{Mark, Streams, Work};

/// A handle that no context has used, so that a stale or foreign one is always noticed.
pub fn new_handle() -> usize {
    // The driver gives small numbers a meaning as streams.
    static NEXT: AtomicUsize = AtomicUsize::new(0x100);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A CUDA context. It owns its device.
pub struct Context {
    architecture: u32,
    capacity: usize,
    memory: Memory,
    streams: Streams,
    events: HashMap<usize, Option<Mark>>,
    modules: HashMap<usize, Module>,
    /// Each function's module and code.
    functions: HashMap<usize, (usize, Arc<Kernel>)>,
    /// One entry for each kernel that ran, if this is not `None`.
    pub statistics: Option<Vec<Statistics>>,
    /// Likewise, one for each step of a stream.
    pub(crate) timeline: Option<Vec<Value>>,
    pub(crate) idle: Option<Idle>,
}

impl Context {
    /// A context on a device of `architecture` (80 for sm_80) with `capacity` bytes of memory.
    pub fn new(architecture: u32, capacity: usize) -> Self {
        Self {
            architecture,
            capacity,
            memory: Memory::default(),
            streams: Streams::new(),
            events: HashMap::new(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            statistics: None,
            timeline: None,
            idle: None,
        }
    }

    /// The bytes of device memory that are not allocated.
    pub fn free_memory(&self) -> usize {
        self.capacity - self.memory.used()
    }

    /// Allocates device memory, and gives its address.
    pub fn allocate(&mut self, size: usize) -> Result<u64> {
        if size == 0 {
            violation!("an allocation of no bytes");
        }
        if size > self.free_memory() {
            return Err(Status::OUT_OF_MEMORY.into());
        }
        // Buffers lie far apart, and each straddles a multiple of 2^32 to expose a lost carry.
        let base = ((new_handle() as u64) << 38) - 256;
        self.memory.insert(base, size);
        Ok(base)
    }

    /// Frees device memory. The driver need not wait for queued work first, so this does not.
    pub fn free(&mut self, address: u64) -> Result {
        if self.memory.remove(address).is_none() {
            violation!("{address:#x} is not an allocation of the current context");
        }
        Ok(())
    }

    /// Loads PTX, and gives the module's handle.
    pub fn load(&mut self, ptx: &str) -> Result<usize> {
        let module = Module::parse(ptx)?;
        if module.target > self.architecture {
            return Err(Status::INVALID_PTX.into());
        }
        let handle = new_handle();
        self.modules.insert(handle, module);
        Ok(handle)
    }

    /// Unloads a module with its functions.
    pub fn unload(&mut self, module: usize) -> Result {
        owned(&mut self.modules, module, "module")?;
        self.modules.remove(&module);
        self.functions.retain(|_, (owner, _)| *owner != module);
        Ok(())
    }

    /// The handle of a module's kernel.
    pub fn function(&mut self, module: usize, name: &str) -> Result<usize> {
        let kernel = owned(&mut self.modules, module, "module")?.kernel(name);
        let kernel = kernel.ok_or(Status::NOT_FOUND)?;
        let known = self.functions.iter().find(|(_, (_, other))| Arc::ptr_eq(other, &kernel));
        let handle = known.map_or_else(new_handle, |(&handle, _)| handle);
        self.functions.insert(handle, (module, kernel));
        Ok(handle)
    }

    /// The code behind a function's handle.
    pub fn kernel(&mut self, function: usize) -> Result<Arc<Kernel>> {
        Ok(owned(&mut self.functions, function, "function")?.1.clone())
    }

    /// Makes a stream. A blocking one takes turns with the null stream.
    pub fn create_stream(&mut self, blocking: bool) -> usize {
        let handle = new_handle();
        self.streams.create(handle, blocking);
        handle
    }

    /// Destroys a stream, without waiting for it.
    pub fn destroy_stream(&mut self, stream: usize) -> Result {
        self.streams.destroy(stream)
    }

    /// Makes an event.
    pub fn create_event(&mut self) -> usize {
        let handle = new_handle();
        self.events.insert(handle, None);
        handle
    }

    /// Destroys an event.
    pub fn destroy_event(&mut self, event: usize) -> Result {
        self.mark(event)?;
        self.events.remove(&event);
        Ok(())
    }

    /// Checks what can be checked now, and queues `work`.
    pub fn enqueue(&mut self, stream: usize, work: Work) -> Result {
        if let Work::Launch(launch) = &work {
            launch.check()?;
        }
        self.streams.push(stream, Some(work), None).map(drop)
    }

    /// Sets an event at the present end of a stream.
    pub fn record(&mut self, event: usize, stream: usize) -> Result {
        let mark = self.streams.push(stream, None, None)?;
        *owned(&mut self.events, event, "event")? = Some(mark);
        Ok(())
    }

    /// Makes a stream's later work wait for an event, as it was last recorded.
    pub fn wait_event(&mut self, stream: usize, event: usize) -> Result {
        let mark = self.mark(event)?;
        self.streams.push(stream, None, mark).map(drop)
    }

    /// Does the work that precedes an event, and says whether it had all been done already.
    pub fn synchronize_event(&mut self, event: usize) -> Result<bool> {
        let Some(mark) = self.mark(event)? else { return Ok(true) };
        let reached = self.streams.is_reached(mark);
        self.run_until(mark).map(|()| reached)
    }

    /// Does a stream's work, and whatever that waits for.
    pub fn synchronize_stream(&mut self, stream: usize) -> Result {
        let end = self.streams.push(stream, None, None)?;
        self.run_until(end)
    }

    /// Does all work, the newest stream's first.
    pub fn synchronize(&mut self) -> Result {
        let ends: Vec<Mark> = self.streams.ends().rev().collect();
        ends.into_iter().try_for_each(|end| self.run_until(end))
    }

    fn mark(&mut self, event: usize) -> Result<Option<Mark>> {
        owned(&mut self.events, event, "event").copied()
    }

    fn run_until(&mut self, mark: Mark) -> Result {
        let mut due = Vec::new();
        self.streams.take_until(mark, &mut due);
        self.streams.note_wait(mark);
        for mut entry in due {
            let done = entry.work.take().map(|work| self.perform(work)).transpose()?;
            if let Some(timeline) = &mut self.timeline {
                let mut line = entry.to_json();
                done.into_iter().for_each(|(kind, size)| line[kind] = size);
                timeline.push(line);
            }
        }
        Ok(())
    }

    /// Does some work, and gives its kind and size for the timeline.
    fn perform(&mut self, work: Work) -> Result<(&'static str, Value)> {
        let mut upload = |to, bytes: Vec<u8>| self.write(to, &bytes).map(|()| bytes.len().into());
        Ok(match work {
            Work::Write(to, bytes) => ("upload", upload(to, bytes)?),
            Work::Upload(to, source) => ("upload", upload(to, source())?),
            Work::Download(from, size, receiver) => {
                receiver(self.read(from, size)?);
                ("download", size.into())
            }
            Work::Copy(to, from, size) => {
                let bytes = self.read(from, size)?.to_vec();
                self.write(to, &bytes)?;
                ("copy", size.into())
            }
            Work::Launch(launch) => ("launch", self.run(&launch)?),
        })
    }

    fn read(&mut self, from: u64, size: usize) -> Result<&[u8]> {
        self.memory.read(from, size).map_err(|error| error.at("a copy from the device"))
    }

    fn write(&mut self, to: u64, bytes: &[u8]) -> Result {
        self.memory.write(to, bytes).map_err(|error| error.at("a copy or fill to the device"))
    }

    fn run(&mut self, launch: &Launch) -> Result<Value> {
        let stood_in = self.idle.as_mut().map(|idle| idle.run(launch, &mut self.memory));
        let is_counted = self.statistics.is_some() || self.timeline.is_some();
        let counts = match stood_in.transpose()?.flatten() {
            None => launch.run(&mut self.memory, is_counted, self.idle.is_none())?,
            counts => counts,
        };
        let Some(counts) = counts else { return Ok(Value::Null) };
        let line = json!({
            "kernel": counts.kernel,
            "warps": counts.warps,
            "threads": launch.threads(),
            "shared_bytes": launch.kernel.static_shared_bytes() + launch.shared_bytes,
            "turns": counts.turns,
            "longest_warp": counts.longest_warp,
            "instructions": counts.instructions(),
            "bytes": counts.bytes,
        });
        if let Some(all) = &mut self.statistics {
            all.push(counts);
        }
        Ok(line)
    }
}

fn owned<'a, T>(table: &'a mut HashMap<usize, T>, handle: usize, what: &str) -> Result<&'a mut T> {
    match table.get_mut(&handle) {
        Some(value) => Ok(value),
        None => violation!("the {what} is destroyed, or is not of the current context"),
    }
}
