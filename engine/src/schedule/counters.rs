use std::time::Duration;

/// What an engine has done since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Slices of work that wait for a thread now.
    pub queued: u64,
    /// Batches scored.
    pub batches: u64,
    /// Slices in those batches; more than `batches` where runs shared one.
    pub slices: u64,
    /// Slices that outran their threads, and were started again on slower ones.
    pub outran: u64,
    /// Matrix cells.
    pub cells: u64,
    /// Hits given to sinks.
    pub hits: u64,
    /// Devices retired.
    pub device_faults: u64,
    /// Time that slices waited for a thread.
    pub queue_time: Duration,
    /// Time spent encoding and cutting.
    pub pack_time: Duration,
    /// Time spent on devices.
    pub score_time: Duration,
    /// Time spent selecting and tracing back.
    pub trace_time: Duration,
}
