//! The types that swsieve's command line, server and clients share.
//!
//! Each parameter is defined here once: its flag, its JSON name and its schema are derived from
//! the same field. Replies may gain fields, so they ignore those that they do not know.

mod choice;
mod hit;
pub mod http;
mod params;
mod summary;

pub use choice::{Adapter, Alphabet, Format, Kernel, Mask, Mode, Side, Strands, UnknownChoice};
pub use hit::{Hit, Strand};
pub use params::Params;
pub use summary::Summary;
