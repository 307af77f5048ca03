//! The driver's functions that cust calls, forwarded to a library that is opened at run time. So
//! one binary starts with or without a driver.

use std::{
    cell::Cell,
    ffi::{CStr, c_char, c_int, c_uint, c_void},
    fmt, ptr,
    sync::LazyLock,
};

use cust::error::CudaError;
use libloading::Library;

use super::exit;

const LIBRARY: &str = if cfg!(windows) { "nvcuda.dll" } else { "libcuda.so.1" };

type Status = c_uint;
type Handle = *mut c_void;

const SUCCESS: Status = 0;
const OUT_OF_MEMORY: Status = 2;
const UNKNOWN: Status = 999;

thread_local! {
    /// The last call that failed on this thread, and the driver's own status.
    static FAILED: Cell<(&'static str, Status)> = const { Cell::new(("the driver", UNKNOWN)) };
}

static DRIVER: LazyLock<Result<Driver, String>> = LazyLock::new(|| {
    // SAFETY: NVIDIA's library runs no harmful code on loading, and has the functions declared here.
    unsafe { Driver::open() }.map_err(|cause| format!("no usable NVIDIA driver: {cause}"))
});

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*);)+) => {
        #[allow(non_snake_case)]
        struct Driver {
            $($name: unsafe extern "system" fn($($type),*) -> Status,)+
            _library: Library,
        }

        impl Driver {
            unsafe fn open() -> Result<Self, libloading::Error> {
                // SAFETY: the caller trusts the library and these signatures.
                unsafe {
                    let library = Library::new(LIBRARY)?;
                    Ok(Self { $($name: *library.get(stringify!($name).as_bytes())?,)+ _library: library })
                }
            }
        }

        // A shared library would export them, and could then take the calls of another user of
        // CUDA in the process, such as PyTorch.
        #[cfg(target_os = "linux")]
        std::arch::global_asm!($(concat!(".hidden ", stringify!($name))),+);

        $(#[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> Status {
            let Ok(driver) = &*DRIVER else { return UNKNOWN };
            // SAFETY: cust passes what the driver documents.
            let status = exit::admit(stringify!($name), || unsafe { (driver.$name)($($argument),*) });
            noted(stringify!($name), status.unwrap_or(UNKNOWN))
        })+
    };
}

forward! {
    cuInit(flags: c_uint);
    cuDriverGetVersion(version: *mut c_int);
    cuGetErrorName(status: Status, name: *mut *const c_char);
    cuGetErrorString(status: Status, text: *mut *const c_char);
    cuDeviceGetCount(count: *mut c_int);
    cuDeviceGet(device: *mut c_int, ordinal: c_int);
    cuDeviceGetName(name: *mut c_char, len: c_int, device: c_int);
    cuDeviceGetAttribute(value: *mut c_int, attribute: c_uint, device: c_int);
    cuDevicePrimaryCtxRetain(context: *mut Handle, device: c_int);
    cuDevicePrimaryCtxRelease_v2(device: c_int);
    cuDevicePrimaryCtxSetFlags_v2(device: c_int, flags: c_uint);
    cuCtxSetCurrent(context: Handle);
    cuModuleLoadDataEx(
        module: *mut Handle, image: *const c_void, count: c_uint, options: *mut c_uint,
        values: *mut *mut c_void
    );
    cuModuleGetFunction(function: *mut Handle, module: Handle, name: *const c_char);
    cuModuleUnload(module: Handle);
    cuStreamCreateWithPriority(stream: *mut Handle, flags: c_uint, priority: c_int);
    cuStreamSynchronize(stream: Handle);
    cuStreamDestroy_v2(stream: Handle);
    cuStreamWaitEvent(stream: Handle, event: Handle, flags: c_uint);
    cuEventCreate(event: *mut Handle, flags: c_uint);
    cuEventRecord(event: Handle, stream: Handle);
    cuEventDestroy_v2(event: Handle);
    cuMemGetInfo_v2(free: *mut usize, total: *mut usize);
    cuMemAlloc_v2(address: *mut u64, bytes: usize);
    cuMemFree_v2(address: u64);
    cuMemAllocHost_v2(pointer: *mut *mut c_void, bytes: usize);
    cuMemFreeHost(pointer: *mut c_void);
    cuMemcpyHtoDAsync_v2(to: u64, from: *const c_void, bytes: usize, stream: Handle);
    cuMemcpyDtoHAsync_v2(to: *mut c_void, from: u64, bytes: usize, stream: Handle);
    cuLaunchKernel(
        function: Handle, grid_x: c_uint, grid_y: c_uint, grid_z: c_uint, block_x: c_uint,
        block_y: c_uint, block_z: c_uint, shared_bytes: c_uint, stream: Handle,
        parameters: *mut *mut c_void, extra: *mut *mut c_void
    );
}

/// cust reads a status as an enum from CUDA 11, for which a newer code would be undefined behaviour.
/// So it gets only those that we act on, and the real one is kept for the message.
fn noted(call: &'static str, status: Status) -> Status {
    if status != SUCCESS {
        FAILED.set((call, status));
    }
    if matches!(status, SUCCESS | OUT_OF_MEMORY) { status } else { UNKNOWN }
}

/// Loads and starts the driver, or says why not.
pub(super) fn start() -> Result<(), Fault> {
    DRIVER.as_ref().map_err(|why| Fault::new(why.clone()))?;
    Ok(cust::init(cust::CudaFlags::empty())?)
}

/// Why a GPU could not do something.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    message: String,
    /// Less at a time might succeed.
    pub out_of_memory: bool,
}

impl Fault {
    pub fn new(message: String) -> Self {
        Self { message, out_of_memory: false }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl From<Fault> for String {
    fn from(fault: Fault) -> Self {
        fault.message
    }
}

impl From<CudaError> for Fault {
    fn from(error: CudaError) -> Self {
        let (call, status) = FAILED.get();
        let words = |lookup: unsafe extern "C" fn(Status, *mut *const c_char) -> Status| {
            let mut text = ptr::null();
            // SAFETY: on success the driver gives a static C string.
            unsafe {
                (lookup(status, &mut text) == SUCCESS && !text.is_null())
                    .then(|| CStr::from_ptr(text).to_string_lossy())
            }
        };
        let message = match (words(cuGetErrorName), words(cuGetErrorString)) {
            (Some(name), Some(meaning)) => format!("{call} gave {name} ({meaning})"),
            _ => format!("{call} gave status {status}"),
        };
        Self { message, out_of_memory: error == CudaError::OutOfMemory }
    }
}
