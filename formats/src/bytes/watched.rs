//! Lets a reader's owner stop it between records and within them.

use std::io::{self, Read};

use super::Input;

/// Asked before each read. An error stops the reading.
pub(crate) type Watch<'a> = Box<dyn Fn() -> io::Result<()> + Send + 'a>;

pub(crate) struct Watched<'a>(pub Input<'a>, pub Watch<'a>);

impl Read for Watched<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        (self.1)().and_then(|()| self.0.read(out))
    }
}
