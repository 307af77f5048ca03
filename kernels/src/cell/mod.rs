//! One cell of each recurrence, over any kind of register: the CPU and the GPU share this text.

pub mod bpbc;
pub mod lanes;
pub mod rve;
pub mod transpose;
pub mod wordwise;
