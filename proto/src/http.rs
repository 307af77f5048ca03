//! The messages of the HTTP interface.
//!
//! A request refuses a field that it does not know, so that a misspelt threshold cannot be ignored.
//! A reply ignores it, so that an old client can talk to a new server.

mod job;
mod reply;
mod request;

pub use job::{JobInfo, JobList, JobProgress, JobState};
pub use reply::{
    DamagedSet, Device, ErrorDetail, ErrorReply, Info, LastLine, Reply, SetInfo, SetList, Status,
};
pub use request::{AlignRequest, NamedSequence, Output, Pair, ScreenRequest, Sequence};

/// The header in which a reply says how many bytes of the request's body the server read.
pub const RECEIVED_BYTES: &str = "x-received-bytes";
