//! What the signals that end a process do, from its start.
//!
//! They need handlers even where there is nothing to clean up: the first process of a container
//! gets no signal for which it has none.

use std::{
    ffi::CString,
    os::unix::ffi::OsStrExt,
    path::Path,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
};

use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ, c_int};

static UNFINISHED: OnceLock<Vec<CString>> = OnceLock::new();
static IS_SERVER: AtomicBool = AtomicBool::new(false);
static DRAINS: AtomicBool = AtomicBool::new(false);

/// Installs the handlers.
pub fn handle() {
    let handler: extern "C" fn(c_int) = end;
    // SAFETY: the handler calls only async-signal-safe functions, on data that never changes.
    unsafe {
        // A write past the limit on file size then fails like any other, and is reported.
        libc::signal(SIGXFSZ, SIG_IGN);
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU] {
            // Under `nohup`, an ignored signal must stay ignored.
            if libc::signal(signal, handler as libc::sighandler_t) == SIG_IGN {
                libc::signal(signal, SIG_IGN);
            }
        }
    }
}

/// Has them remove these files first. Only the first call counts.
pub fn remove_on_interrupt<'a>(files: impl Iterator<Item = &'a Path>) {
    let paths = files.filter_map(|path| CString::new(path.as_os_str().as_bytes()).ok());
    UNFINISHED.get_or_init(|| paths.collect());
}

/// A server that is told to stop while it starts has no request to finish, and succeeds.
pub fn stop_quietly() {
    IS_SERVER.store(true, SeqCst);
}

/// The server's own handlers are in place. They call the ones that they replaced.
pub fn leave_stopping_to_server() {
    DRAINS.store(true, SeqCst);
}

extern "C" fn end(signal: c_int) {
    let stops_server = IS_SERVER.load(SeqCst) && matches!(signal, SIGINT | SIGTERM);
    if stops_server && DRAINS.load(SeqCst) {
        return;
    }
    // SAFETY: all these calls are async-signal-safe. Each path is NUL-terminated and lives for ever.
    unsafe {
        for path in UNFINISHED.get().into_iter().flatten() {
            libc::unlink(path.as_ptr());
        }
        if stops_server {
            libc::_exit(0);
        }
        // The first process cannot kill itself, so it gives the status that a shell would show.
        if libc::getpid() == 1 {
            libc::_exit(128 + signal);
        }
        libc::signal(signal, SIG_DFL);
        libc::raise(signal);
    }
}
