//! Entry points for memory and copies.
//!
//! A call without `Async` in its name works in the null stream, and waits only where NVIDIA's
//! "API synchronization behavior" promises that it does.

use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};
use std::sync::Arc;

use super::driver::{Driver, Pinned};
use super::{Out, entry_points};
use crate::error::{Result, violation};
use crate::streams::{NULL_STREAM, Work};

/// What fresh host memory holds.
const RUBBISH: u128 = u128::from_ne_bytes([0xa5; 16]);

type Pin = Arc<Vec<u128>>;

impl Driver {
    /// What keeps these host bytes alive, if they are pinned.
    fn pin(&self, address: usize, size: usize) -> Result<Option<Pin>> {
        match self.pinned.range(..=address).next_back() {
            Some((base, pinned)) if address - base < pinned.size => {
                if size > pinned.size - (address - base) {
                    violation!("out of bounds: the copy runs past the end of pinned memory");
                }
                Ok(Some(pinned.storage.clone()))
            }
            _ => Ok(None),
        }
    }

    fn required_pin(&self, address: usize, size: usize) -> Result<Option<Pin>> {
        match self.pin(address, size)? {
            None if size > 0 => violation!("an asynchronous copy needs pinned host memory"),
            pin => Ok(pin),
        }
    }

    fn transfer(&mut self, stream: usize, size: usize, work: Work) -> Result {
        let context = self.context()?;
        if size == 0 { Ok(()) } else { context.enqueue(stream, work) }
    }

    fn fill(&mut self, to: u64, pattern: &[u8], count: usize, stream: usize) -> Result {
        if !to.is_multiple_of(pattern.len() as u64) {
            violation!("misaligned: a fill of {}-byte values at {to:#x}", pattern.len());
        }
        self.transfer(stream, count, Work::Write(to, pattern.repeat(count)))
    }
}

/// # Safety
/// `size` bytes at `from` must be readable.
unsafe fn read_host(from: usize, size: usize) -> Vec<u8> {
    if size == 0 {
        return Vec::new();
    }
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(with_exposed_provenance(from), size) }.to_vec()
}

/// # Safety
/// `size` bytes at `to` must be writable when the work is done.
unsafe fn download(to: usize, pin: Option<Pin>, from: u64, size: usize) -> Work {
    let receive = move |bytes: &[u8]| {
        // SAFETY: the caller's promise.
        unsafe { with_exposed_provenance_mut::<u8>(to).copy_from(bytes.as_ptr(), size) };
        drop(pin);
    };
    Work::Download(from, size, Box::new(receive))
}

entry_points! {
    fn cuMemGetInfo_v2(driver, free: Out<usize>, total: Out<usize>) {
        free.put(driver.context()?.free_memory())?;
        total.put(driver.devices[driver.current()?].card.memory)
    }

    fn cuMemAlloc_v2(driver, address: Out<u64>, size: usize) {
        address.put(driver.context()?.allocate(size)?)
    }

    fn cuMemFree_v2(driver, address: u64) {
        driver.context()?.free(address)
    }

    fn cuMemAllocHost_v2(driver, address: Out<usize>, size: usize) {
        let device = driver.current()?;
        if size == 0 {
            violation!("an allocation of no bytes");
        }
        let mut storage = vec![RUBBISH; size.div_ceil(size_of::<u128>())];
        let base = storage.as_mut_ptr().expose_provenance();
        driver.pinned.insert(base, Pinned { device, storage: Arc::new(storage), size });
        address.put(base)
    }

    fn cuMemFreeHost(driver, address: usize) {
        driver.current()?;
        match driver.pinned.remove(&address).map(|pinned| Arc::strong_count(&pinned.storage)) {
            Some(1) => Ok(()),
            Some(_) => violation!("a queued copy still needs this pinned memory"),
            None => violation!("{address:#x} is not an allocation of pinned memory"),
        }
    }

    fn cuMemcpyHtoD_v2(driver, to: u64, from: usize, size: usize) {
        let pinned = driver.pin(from, size)?.is_some();
        // SAFETY: the caller gives `size` bytes.
        driver.transfer(NULL_STREAM, size, Work::Write(to, unsafe { read_host(from, size) }))?;
        // Pageable memory has only been staged when the call returns.
        if pinned { driver.context()?.synchronize_stream(NULL_STREAM) } else { Ok(()) }
    }

    fn cuMemcpyDtoH_v2(driver, to: usize, from: u64, size: usize) {
        let pin = driver.pin(to, size)?;
        // SAFETY: the caller gives `size` bytes, and the work is done before the call returns.
        driver.transfer(NULL_STREAM, size, unsafe { download(to, pin, from, size) })?;
        driver.context()?.synchronize_stream(NULL_STREAM)
    }

    fn cuMemcpyHtoDAsync_v2(driver, to: u64, from: usize, size: usize, stream: usize) {
        let pin = driver.required_pin(from, size)?;
        // SAFETY: the pin keeps the bytes alive.
        let source = move || pin.map_or_else(Vec::new, |_pin| unsafe { read_host(from, size) });
        driver.transfer(stream, size, Work::Upload(to, Box::new(source)))
    }

    fn cuMemcpyDtoHAsync_v2(driver, to: usize, from: u64, size: usize, stream: usize) {
        let pin = driver.required_pin(to, size)?;
        // SAFETY: the pin keeps the bytes alive.
        driver.transfer(stream, size, unsafe { download(to, pin, from, size) })
    }

    fn cuMemcpyDtoDAsync_v2(driver, to: u64, from: u64, size: usize, stream: usize) {
        driver.transfer(stream, size, Work::Copy(to, from, size))
    }

    fn cuMemsetD8_v2(driver, to: u64, value: u8, count: usize) {
        driver.fill(to, &[value], count, NULL_STREAM)
    }

    fn cuMemsetD32_v2(driver, to: u64, value: u32, count: usize) {
        driver.fill(to, &value.to_le_bytes(), count, NULL_STREAM)
    }

    fn cuMemsetD8Async(driver, to: u64, value: u8, count: usize, stream: usize) {
        driver.fill(to, &[value], count, stream)
    }

    fn cuMemsetD32Async(driver, to: u64, value: u32, count: usize, stream: usize) {
        driver.fill(to, &value.to_le_bytes(), count, stream)
    }
}
