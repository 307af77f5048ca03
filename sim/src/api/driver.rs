//! The state behind the entry points, and what happens on every call.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, Once};

use serde_json::{Value, json};

use crate::card::Card;
use crate::config::Config;
use crate::context::{Context, new_handle};
use crate::error::{Error, Result, Status, violation};

const VIOLATION_EXIT_STATUS: i32 = 70;
const CALLABLE_BEFORE_INIT: [&str; 4] =
    ["cuInit", "cuGetErrorName", "cuDriverGetVersion", "cuGetErrorString"];

static DRIVER: LazyLock<Mutex<Driver>> = LazyLock::new(|| match Config::from_environment() {
    Ok(config) => Mutex::new(Driver::new(config)),
    Err(error) => stop(&error),
});

/// The calls that have begun and not ended.
static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);
static HAS_EXITED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The handle of this thread's context, or 0.
    pub static CURRENT: Cell<usize> = const { Cell::new(0) };
}

pub struct Device {
    pub card: Card,
    /// The primary context's handle.
    pub handle: usize,
    pub retained: usize,
    pub context: Option<Context>,
    /// The error with which all calls fail, once the device is lost.
    pub lost: Option<Status>,
}

/// Page-locked host memory.
pub struct Pinned {
    pub device: usize,
    /// Words, for their alignment. Each queued copy holds a reference.
    pub storage: Arc<Vec<u128>>,
    pub size: usize,
}

pub struct Driver {
    pub config: Config,
    pub initialised: bool,
    pub devices: Vec<Device>,
    /// By address.
    pub pinned: BTreeMap<usize, Pinned>,
    /// How often each entry point has been called.
    calls: BTreeMap<&'static str, u64>,
    /// The CPU time of all calls, if there is a timeline.
    seconds: f64,
}

/// Runs the body of the entry point `name`, unless that call is to fail.
pub fn call(name: &'static str, body: impl FnOnce(&mut Driver) -> Result) -> Status {
    UNDER_WAY.fetch_add(1, SeqCst);
    let mut driver = DRIVER.lock().expect("a panic in an entry point aborts");
    let start = driver.config.timeline.is_some().then(thread_seconds);
    let outcome = driver.admit(name).and_then(|()| body(&mut driver));
    let spent = start.map(|start| move || thread_seconds() - start);
    let logged = driver.write_statistics().and(spent.map_or(Ok(()), |s| driver.write_timeline(s)));
    UNDER_WAY.fetch_sub(1, SeqCst);
    match logged.and(outcome) {
        Ok(()) => Status::SUCCESS,
        Err(Error::Status(status)) => status,
        Err(violation) => stop(&violation.at(name)),
    }
}

fn stop(error: &Error) -> ! {
    eprintln!("swsieve-sim: {error}");
    // SAFETY: it ends the process. `exit` would not do, as this may be one of its handlers.
    unsafe { libc::_exit(VIOLATION_EXIT_STATUS) }
}

/// NVIDIA's driver takes itself apart in a handler of `exit`, whatever other threads are doing.
pub fn watch_exit() {
    extern "C" fn shut_down() {
        HAS_EXITED.store(true, SeqCst);
        if UNDER_WAY.load(SeqCst) > 0 {
            stop(&Error::Violation("the process exits while a thread is in the driver".into()));
        }
    }
    static ONCE: Once = Once::new();
    // SAFETY: the handler is a plain function, and the C library runs it before it unloads this one.
    ONCE.call_once(|| _ = unsafe { libc::atexit(shut_down) });
}

/// The CPU time of the calling thread.
fn thread_seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it only writes `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
}

fn append(path: &Path, lines: &[Value]) -> Result {
    if lines.is_empty() {
        return Ok(());
    }
    let text: String = lines.iter().map(|line| format!("{line}\n")).collect();
    let file = std::fs::File::options().create(true).append(true).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .or_else(|error| violation!("cannot write {}: {error}", path.display()))
}

impl Driver {
    fn new(config: Config) -> Self {
        let device = |card: &Card| Device {
            card: card.clone(),
            handle: new_handle(),
            retained: 0,
            context: None,
            lost: None,
        };
        let devices = config.cards.iter().map(device).collect();
        Self {
            config,
            initialised: false,
            devices,
            pinned: BTreeMap::new(),
            calls: BTreeMap::new(),
            seconds: 0.0,
        }
    }

    fn admit(&mut self, name: &'static str) -> Result {
        if !self.initialised && !CALLABLE_BEFORE_INIT.contains(&name) {
            violation!("called before a successful cuInit");
        }
        if HAS_EXITED.load(SeqCst) {
            violation!("called while the process exits");
        }
        let (name, current) = (name.trim_end_matches("_v2"), self.find(CURRENT.get()));
        *self.calls.entry(name).or_default() += 1;
        let failures = self.config.failures.iter_mut();
        let Some(status) = failures.filter_map(|failure| failure.strikes(name, current)).last()
        else {
            return Ok(());
        };
        eprintln!("swsieve-sim: failing {name} as asked");
        if let Some(device) = current.filter(|_| status.is_sticky()) {
            self.devices[device].lost = Some(status);
        }
        Err(status.into())
    }

    /// The device whose live context has this handle.
    pub fn find(&self, handle: usize) -> Option<usize> {
        self.devices.iter().position(|device| device.handle == handle && device.context.is_some())
    }

    pub fn device(&mut self, ordinal: i32) -> Result<&mut Device> {
        let device = usize::try_from(ordinal).ok().and_then(|at| self.devices.get_mut(at));
        Ok(device.ok_or(Status::INVALID_DEVICE)?)
    }

    /// The device of this thread's context.
    pub fn current(&self) -> Result<usize> {
        let Some(device) = self.find(CURRENT.get()) else {
            violation!("no current context on this thread");
        };
        self.devices[device].lost.map_or(Ok(device), |status| Err(status.into()))
    }

    pub fn context(&mut self) -> Result<&mut Context> {
        let device = self.current()?;
        Ok(self.devices[device].context.as_mut().expect("the current context is live"))
    }

    fn write_statistics(&mut self) -> Result {
        let Some(path) = &self.config.statistics else { return Ok(()) };
        let mut lines = Vec::new();
        for (ordinal, device) in self.devices.iter_mut().enumerate() {
            let launches = device.context.iter_mut().flat_map(|context| &mut context.statistics);
            for launch in launches.flat_map(std::mem::take) {
                let mut line = launch.to_json();
                (line["device"], line["calls"]) = (ordinal.into(), json!(self.calls));
                lines.push(line);
            }
        }
        append(path, &lines)
    }

    /// `spent` gives the CPU time of this call so far.
    fn write_timeline(&mut self, spent: impl Fn() -> f64) -> Result {
        let Some(path) = &self.config.timeline else { return Ok(()) };
        let mut lines = Vec::new();
        for (ordinal, device) in self.devices.iter_mut().enumerate() {
            let steps = device.context.iter_mut().flat_map(|context| &mut context.timeline);
            for mut line in steps.flat_map(std::mem::take) {
                line["device"] = ordinal.into();
                lines.push(line);
            }
        }
        append(path, &lines)?;
        drop(lines);
        let pinned: usize = self.pinned.values().map(|pinned| pinned.size).sum();
        let totals = json!({"driver_seconds": self.seconds + spent(), "pinned_bytes": pinned});
        append(path, &[totals])?;
        self.seconds += spent();
        Ok(())
    }
}
