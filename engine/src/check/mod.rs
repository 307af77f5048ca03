//! What holds the engine to the truth, and what times it.

#[cfg(feature = "cuda")]
pub(crate) mod bench;
#[cfg(any(test, feature = "cuda"))]
pub(crate) mod cases;
#[cfg(feature = "cuda")]
pub(crate) mod doctor;
pub(crate) mod reference;
#[cfg(any(test, feature = "cuda"))]
pub(crate) mod selftest;
