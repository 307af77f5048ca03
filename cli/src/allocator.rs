//! Keeps freed buffers for the next batch, but not for ever.

use swsieve_engine::Engine;

/// By default glibc hands megabyte buffers back to the system when they are freed, and faulting
/// their pages in again takes a sixth of a screen of short reads.
pub fn keep_freed_buffers() {
    keep_buffers_below(8 << 20);
}

/// A GPU's batches are larger, and faulting their pages in would halve the rate that feeds it.
pub fn keep_batches_of(engine: &Engine) {
    engine.when_gpu_opens(|| {
        keep_buffers_below(32 << 20);
        keep_empty_heaps();
    });
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn keep_buffers_below(bytes: i32) {
    // SAFETY: these only set two thresholds of the allocator, under its lock.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, bytes);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * bytes);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn keep_buffers_below(_bytes: i32) {}

/// A thread allocates from heaps of 64 MiB, and glibc unmaps an empty one unless it is to keep
/// that much spare.
fn keep_empty_heaps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this only sets a threshold of the allocator, under its lock.
    unsafe {
        libc::mallopt(libc::M_TOP_PAD, 64 << 20);
    }
}

/// Each of glibc's arenas stays at its own peak, and it makes eight a core. With a thread a request,
/// a server's memory would creep up under load, and never fall after it. So this allows one arena
/// a core, and hands free pages back every few seconds. Call it before any thread is started.
/// (mimalloc, with a heap a thread, held three times as much under the load of `bench/service.py soak`.)
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn keep_memory_level() {
    use std::{thread, time::Duration};

    let cores = thread::available_parallelism().map_or(1, usize::from);
    // SAFETY: these only set two limits of the allocator, before any other thread exists.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, cores as libc::c_int);
        // Fast bins are merged all at once, under a lock that small requests need too.
        libc::mallopt(libc::M_MXFAST, 0);
    }
    thread::spawn(|| {
        let mut before = resident_kilobytes();
        loop {
            thread::sleep(Duration::from_secs(5));
            // Trimming holds that lock as well, and for long if a large run is growing.
            if resident_kilobytes() < before + (256 << 10) {
                // SAFETY: it takes the allocator's locks, and touches only memory that is free.
                unsafe { libc::malloc_trim(0) };
            }
            before = resident_kilobytes();
        }
    });
}

/// It is 0 where Linux does not tell.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn resident_kilobytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(0)
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn keep_memory_level() {}
