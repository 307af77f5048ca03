//! Address spaces made of separate buffers, which know which of their bytes were ever written.

use std::collections::BTreeMap;

use crate::error::{Result, violation};
use crate::exec::History;

/// One allocation, or one shared variable.
pub struct Buffer {
    base: u64,
    bytes: Vec<u8>,
    written: Vec<bool>,
    pub history: History,
}

impl Buffer {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Where the `size` bytes at `address` start in this buffer, if they all lie in it.
    pub fn offset(&self, address: u64, size: usize) -> Option<usize> {
        let offset = usize::try_from(address.checked_sub(self.base)?).ok()?;
        (offset.checked_add(size)? <= self.len()).then_some(offset)
    }

    pub fn read(&self, offset: usize, size: usize) -> Result<&[u8]> {
        let written = &self.written[offset..][..size];
        // Without an early exit, the loop is vectorised.
        if !written.iter().fold(true, |all, &one| all & one) {
            let at = written.iter().take_while(|&&written| written).count();
            let (at, len) = (offset + at, self.len());
            violation!("uninitialised read of byte {at} in a buffer of {len} bytes");
        }
        Ok(&self.bytes[offset..][..size])
    }

    pub fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes[offset..][..bytes.len()].copy_from_slice(bytes);
        self.written[offset..][..bytes.len()].fill(true);
    }
}

/// Global, shared or parameter memory.
#[derive(Default)]
pub struct Memory {
    buffers: BTreeMap<u64, Buffer>,
}

impl Memory {
    pub fn insert(&mut self, base: u64, size: usize) {
        let (bytes, written) = (vec![0; size], vec![false; size]);
        self.buffers.insert(base, Buffer { base, bytes, written, history: History::default() });
    }

    pub fn remove(&mut self, base: u64) -> Option<Buffer> {
        self.buffers.remove(&base)
    }

    pub fn used(&self) -> usize {
        self.buffers.values().map(Buffer::len).sum()
    }

    /// The buffer that holds the `size` bytes at `address`, and their offset in it.
    pub fn locate(&mut self, address: u64, size: usize) -> Result<(&mut Buffer, usize)> {
        let Some((&base, buffer)) = self.buffers.range_mut(..=address).next_back() else {
            violation!("out of bounds: no buffer holds address {address:#x}");
        };
        let Some(offset) = buffer.offset(address, size) else {
            let (offset, len) = (address - base, buffer.len());
            violation!("out of bounds: {size} bytes at offset {offset} of a buffer of {len} bytes");
        };
        Ok((buffer, offset))
    }

    pub fn read(&mut self, address: u64, size: usize) -> Result<&[u8]> {
        let (buffer, offset) = self.locate(address, size)?;
        buffer.read(offset, size)
    }

    pub fn write(&mut self, address: u64, bytes: &[u8]) -> Result {
        let (buffer, offset) = self.locate(address, bytes.len())?;
        buffer.write(offset, bytes);
        Ok(())
    }

    /// Orders all accesses so far before all later ones, as the end of a kernel does.
    pub fn forget_accesses(&mut self) {
        self.buffers.values_mut().for_each(|buffer| buffer.history = History::default());
    }
}
