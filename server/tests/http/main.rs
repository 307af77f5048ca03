//! The server, through real connections on loopback.
//!
//! `SWSIEVE_TEST_DEVICE=cuda` runs the same tests on that device.

mod access;
mod harness;
mod jobs;
mod limits;
mod manual;
mod memory;
mod operations;
mod protocol;
mod runs;
mod sets;
mod streaming;
mod wire;
