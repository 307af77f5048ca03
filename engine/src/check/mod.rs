//! What holds the engine to the truth, and what times it.

pub(crate) mod bench;
pub(crate) mod cases;
pub(crate) mod doctor;
pub(crate) mod reference;
pub(crate) mod selftest;
