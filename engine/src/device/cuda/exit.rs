//! Keeps threads out of the driver while the process exits.
//!
//! The driver takes itself apart in a handler of `exit`, and a call that is under way then may crash
//! or hang. That happens whenever a run ends early: its workers are still scoring. Handlers run last
//! to first, so ours goes before the driver's. It lets the calls under way end, and no more begin.

use std::{
    cell::Cell,
    ffi::c_int,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

/// A card that has hung must not keep the process alive.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// The calls in which the driver may add handlers, as it starts or loads its assembler.
const STARTING: [&str; 3] = ["cuInit", "cuDevicePrimaryCtxRetain", "cuModuleLoadDataEx"];

static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);
static IS_CLOSED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_EXITING: Cell<bool> = const { Cell::new(false) };
}

unsafe extern "C" {
    safe fn atexit(handler: extern "C" fn()) -> c_int;
}

extern "C" fn close() {
    IS_EXITING.set(true);
    if !IS_CLOSED.swap(true, SeqCst) {
        let start = Instant::now();
        while UNDER_WAY.load(SeqCst) > 0 && start.elapsed() < LONGEST_WAIT {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

/// Makes a call of the driver. Once the process exits, other threads stop here for good, as an
/// error would be reported as the card's. The exiting thread gets nothing.
pub(super) fn admit<T>(name: &str, call: impl FnOnce() -> T) -> Option<T> {
    UNDER_WAY.fetch_add(1, SeqCst);
    let outcome = (!IS_CLOSED.load(SeqCst)).then(call);
    if outcome.is_some() && STARTING.contains(&name) {
        atexit(close);
    }
    UNDER_WAY.fetch_sub(1, SeqCst);
    while outcome.is_none() && !IS_EXITING.get() {
        thread::park();
    }
    outcome
}
