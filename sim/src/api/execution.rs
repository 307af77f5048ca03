//! Entry points for modules, launches, streams and events.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::slice::from_raw_parts;

use super::{Out, entry_points};
use crate::error::{Result, Status, violation};
use crate::exec::Launch;
use crate::ptx::Kernel;
use crate::streams::Work;

const STREAM_NON_BLOCKING: c_uint = 1;
const JIT_ERROR_LOG: c_uint = 5;
const JIT_ERROR_LOG_SIZE: c_uint = 6;
const JIT_COMPLAINT: &[u8] = b"ptxas fatal: the simulator refuses this module\n\0";
const LAUNCH_PARAM_END: usize = 0;
const LAUNCH_PARAM_BUFFER_POINTER: usize = 1;
const LAUNCH_PARAM_BUFFER_SIZE: usize = 2;

/// # Safety
/// `text` must be null or end with a zero byte.
unsafe fn string<'a>(text: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller's promise.
    match (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_str()) {
        Some(Ok(text)) => Ok(text),
        _ => violation!("a string is null, or is not text"),
    }
}

/// Gathers parameters that are given by a pointer each.
///
/// Their sizes are not passed, but one that is too small often shows by overlapping another.
///
/// # Safety
/// `pointers` must be null, or hold a pointer to each of the kernel's parameters.
unsafe fn gather(kernel: &Kernel, pointers: *const *const u8) -> Result<Vec<u8>> {
    if pointers.is_null() {
        return Ok(Vec::new());
    }
    // SAFETY: the caller's promise.
    let pointers = unsafe { from_raw_parts(pointers, kernel.parameters.len()) };
    let mut buffer = vec![0; kernel.parameter_bytes()];
    for (index, (place, &pointer)) in kernel.parameters.iter().zip(pointers).enumerate() {
        let inside = pointer.addr() + 1..pointer.addr() + place.len();
        if pointer.is_null() || pointers.iter().any(|other| inside.contains(&other.addr())) {
            violation!("parameter {index} of {} is not {} bytes long", kernel.name, place.len());
        }
        // SAFETY: the caller's promise.
        buffer[place.clone()].copy_from_slice(unsafe { from_raw_parts(pointer, place.len()) });
    }
    Ok(buffer)
}

/// Reads parameters that are given as one buffer, with its size.
///
/// # Safety
/// `extra` must be a list of keys and values as `cuLaunchKernel` takes it.
unsafe fn unwrap_buffer(mut extra: *const *const u8) -> Result<Vec<u8>> {
    let (mut buffer, mut size) = (None, None);
    // SAFETY: the caller's promise.
    unsafe {
        while (*extra).addr() != LAUNCH_PARAM_END {
            match (*extra).addr() {
                LAUNCH_PARAM_BUFFER_POINTER => buffer = Some(*extra.add(1)),
                LAUNCH_PARAM_BUFFER_SIZE => size = Some(*(*extra.add(1)).cast::<usize>()),
                key => violation!("unknown key {key} in `extra`"),
            }
            extra = extra.add(2);
        }
        match buffer.zip(size) {
            Some((buffer, size)) => Ok(from_raw_parts(buffer, size).to_vec()),
            None => violation!("`extra` needs both a buffer and its size"),
        }
    }
}

/// `cuModuleLoadDataEx`. Of its options, it heeds only the error log.
///
/// # Safety
/// Pointers must be as `cuda.h` asks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuModuleLoadDataEx(
    module: Out<usize>,
    image: *const c_char,
    option_count: c_uint,
    options: *const c_uint,
    option_values: *const *mut c_void,
) -> Status {
    let status = super::driver::call("cuModuleLoadDataEx", |driver| {
        // SAFETY: PTX ends with a zero byte.
        module.put(driver.context()?.load(unsafe { string(image) }?)?)
    });
    // SAFETY: both lists have so many items, and the log's buffer has the size that they give.
    unsafe {
        let value = |option| {
            let place = (0..option_count as usize).find(|&place| *options.add(place) == option);
            place.map(|place| *option_values.add(place))
        };
        if let Some((log, size)) = value(JIT_ERROR_LOG).zip(value(JIT_ERROR_LOG_SIZE))
            && status != Status::SUCCESS
            && size.addr() >= JIT_COMPLAINT.len()
        {
            log.cast::<u8>().copy_from(JIT_COMPLAINT.as_ptr(), JIT_COMPLAINT.len());
        }
    }
    status
}

entry_points! {
    fn cuModuleUnload(driver, module: usize) {
        driver.context()?.unload(module)
    }

    fn cuModuleGetFunction(driver, function: Out<usize>, module: usize, name: *const c_char) {
        // SAFETY: the name ends with a zero byte.
        function.put(driver.context()?.function(module, unsafe { string(name) }?)?)
    }

    fn cuLaunchKernel(
        driver,
        function: usize,
        grid_x: c_uint,
        grid_y: c_uint,
        grid_z: c_uint,
        block_x: c_uint,
        block_y: c_uint,
        block_z: c_uint,
        shared_bytes: c_uint,
        stream: usize,
        pointers: *const *const u8,
        extra: *const *const u8,
    ) {
        let mut kernel = driver.context()?.kernel(function)?;
        if let Some(fault) = &mut driver.config.miscompiled
            && fault.strikes(&kernel.name)
        {
            kernel = kernel.with_opcode(&fault.opcode, &fault.other)?;
        }
        let parameters = match (pointers.is_null(), extra.is_null()) {
            // SAFETY: the caller gives a pointer to each parameter.
            (_, true) => unsafe { gather(&kernel, pointers) }?,
            // SAFETY: the caller gives a well-formed list.
            (true, false) => unsafe { unwrap_buffer(extra) }?,
            (false, false) => violation!("parameters are given in both ways"),
        };
        let (grid, block) = ([grid_x, grid_y, grid_z], [block_x, block_y, block_z]);
        let launch = Launch { kernel, grid, block, shared_bytes: shared_bytes as usize, parameters };
        driver.context()?.enqueue(stream, Work::Launch(launch))
    }

    fn cuStreamCreateWithPriority(driver, stream: Out<usize>, flags: c_uint, _priority: c_int) {
        stream.put(driver.context()?.create_stream(flags & STREAM_NON_BLOCKING == 0))
    }

    fn cuStreamDestroy_v2(driver, stream: usize) {
        driver.context()?.destroy_stream(stream)
    }

    fn cuStreamSynchronize(driver, stream: usize) {
        driver.context()?.synchronize_stream(stream)
    }

    fn cuStreamWaitEvent(driver, stream: usize, event: usize, _flags: c_uint) {
        driver.context()?.wait_event(stream, event)
    }

    fn cuEventCreate(driver, event: Out<usize>, _flags: c_uint) {
        event.put(driver.context()?.create_event())
    }

    fn cuEventDestroy_v2(driver, event: usize) {
        driver.context()?.destroy_event(event)
    }

    fn cuEventRecord(driver, event: usize, stream: usize) {
        driver.context()?.record(event, stream)
    }

    fn cuEventSynchronize(driver, event: usize) {
        driver.context()?.synchronize_event(event).map(drop)
    }

    // The first query finds the work pending, and lets it run so that polling ends.
    fn cuEventQuery(driver, event: usize) {
        let reached = driver.context()?.synchronize_event(event)?;
        if reached { Ok(()) } else { Err(Status::NOT_READY.into()) }
    }
}
