//! Entry points for the driver, devices and contexts.

use std::ffi::{c_char, c_int, c_uint};

use serde_json::json;

use super::driver::{CURRENT, watch_exit};
use super::{Out, entry_points};
use crate::card::{Card, REGISTERS};
use crate::config::Config;
use crate::context::Context;
use crate::error::{Result, Status, violation};
use crate::exec::{MAX_BLOCK, MAX_GRID, MAX_SHARED_BYTES, MAX_THREADS, WARP};

const DRIVER_VERSION: c_int = 12090;

/// The value of a `CUdevice_attribute`.
fn attribute(which: c_uint, card: &Card) -> Option<u32> {
    Some(match which {
        1 => MAX_THREADS,
        2..=4 => MAX_BLOCK[which as usize - 2],
        5..=7 => MAX_GRID[which as usize - 5],
        8 => MAX_SHARED_BYTES as u32,
        10 => WARP as u32,
        13 => card.megahertz * 1000,
        16 => card.multiprocessors,
        39 => card.threads,
        75 => card.architecture / 10,
        76 => card.architecture % 10,
        81 => card.shared_bytes,
        82 => REGISTERS,
        106 => card.blocks,
        111 => card.reserved_shared_bytes(),
        _ => return None,
    })
}

fn put_string(out: Out<*const c_char>, string: Option<&'static str>) -> Result {
    out.put(string.map_or(std::ptr::null(), |string| string.as_ptr().cast()))?;
    string.map(drop).ok_or(Status::INVALID_VALUE.into())
}

entry_points! {
    fn cuInit(driver, flags: c_uint) {
        if flags != 0 {
            violation!("the flags must be 0");
        }
        watch_exit();
        driver.initialised = !driver.devices.is_empty();
        if driver.initialised { Ok(()) } else { Err(Status::NO_DEVICE.into()) }
    }

    fn cuDriverGetVersion(_driver, version: Out<c_int>) {
        version.put(DRIVER_VERSION)
    }

    fn cuGetErrorString(_driver, status: Status, text: Out<*const c_char>) {
        put_string(text, status.strings().map(|[_, text]| text))
    }

    fn cuGetErrorName(_driver, status: Status, name: Out<*const c_char>) {
        put_string(name, status.strings().map(|[name, _]| name))
    }

    fn cuDeviceGetCount(driver, count: Out<c_int>) {
        count.put(driver.devices.len() as c_int)
    }

    fn cuDeviceGet(driver, device: Out<c_int>, ordinal: c_int) {
        driver.device(ordinal)?;
        device.put(ordinal)
    }

    fn cuDeviceGetName(driver, name: *mut u8, capacity: c_int, device: c_int) {
        let mut text = format!("Simulated {}", driver.device(device)?.card.name).into_bytes();
        if name.is_null() || capacity < 1 {
            violation!("no room for the name");
        }
        text.truncate(capacity as usize - 1);
        text.push(0);
        // SAFETY: the caller gives `capacity` bytes, and the text is no longer.
        unsafe { name.copy_from(text.as_ptr(), text.len()) };
        Ok(())
    }

    fn cuDeviceGetAttribute(driver, value: Out<c_int>, which: c_uint, device: c_int) {
        match attribute(which, &driver.device(device)?.card) {
            Some(found) => value.put(found as c_int),
            None => violation!("unknown attribute {which}"),
        }
    }

    fn cuDeviceTotalMem_v2(driver, bytes: Out<usize>, device: c_int) {
        bytes.put(driver.device(device)?.card.memory)
    }

    fn cuDevicePrimaryCtxRetain(driver, handle: Out<usize>, device: c_int) {
        let Config { is_idle, ref statistics, ref timeline, .. } = driver.config;
        let (is_counted, is_timed) = (statistics.is_some(), timeline.is_some());
        let device = driver.device(device)?;
        device.lost.map_or(Ok(()), Err)?;
        device.retained += 1;
        device.context.get_or_insert_with(|| {
            let mut context = Context::new(device.card.architecture, device.card.memory);
            context.statistics = is_counted.then(Vec::new);
            context.timeline = is_timed.then(|| vec![json!({"card": device.card.to_json()})]);
            context.idle = is_idle.then(Default::default);
            context
        });
        handle.put(device.handle)
    }

    fn cuDevicePrimaryCtxRelease_v2(driver, ordinal: c_int) {
        let device = driver.device(ordinal)?;
        let Some(retained) = device.retained.checked_sub(1) else {
            violation!("the context is not retained");
        };
        device.retained = retained;
        if retained == 0 {
            device.context = None;
            driver.pinned.retain(|_, pinned| pinned.device != ordinal as usize);
        }
        Ok(())
    }

    fn cuDevicePrimaryCtxSetFlags_v2(driver, device: c_int, _flags: c_uint) {
        driver.device(device).map(drop)
    }

    fn cuCtxSetCurrent(driver, handle: usize) {
        if handle != 0 && driver.find(handle).is_none() {
            violation!("the context is destroyed, or is none");
        }
        CURRENT.set(handle);
        Ok(())
    }

    fn cuCtxSynchronize(driver) {
        driver.context()?.synchronize()
    }
}
