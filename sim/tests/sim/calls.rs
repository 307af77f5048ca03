//! The driver's entry points. The driver is global and a violation ends the process, so each case
//! runs in a process of its own.

use std::ffi::{CStr, CString};
use std::process::{Command, Output};
use std::ptr::{null, with_exposed_provenance_mut, without_provenance};

use swsieve_sim::Status;
use swsieve_sim::api::*;

use crate::harness::snippet;

/// Calls an entry point.
macro_rules! cu {
    ($call:expr) => {
        // SAFETY: every pointer in this file is valid, or is one that the simulator refuses.
        unsafe { $call }
    };
}

macro_rules! ok {
    ($call:expr) => {
        assert_eq!(cu!($call), Status::SUCCESS)
    };
}

/// Calls an entry point that returns a value through its first argument.
macro_rules! get {
    ($function:ident($($argument:expr),*)) => {{
        let mut value = Default::default();
        ok!($function(Out::from(&mut value) $(, $argument)*));
        value
    }};
}

/// Runs this test again in a child, in which only this call does anything: it runs `case`.
#[track_caller]
fn in_child(settings: &[(&str, &str)], case: impl FnOnce()) -> Option<Output> {
    let place = std::panic::Location::caller().to_string();
    if let Ok(chosen) = std::env::var("CASE") {
        (chosen == place).then(case);
        return None;
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args([std::thread::current().name().unwrap(), "--exact", "--nocapture"]);
    let settings = settings.iter().map(|(name, value)| (format!("SWSIEVE_SIM_{name}"), value));
    Some(child.env_clear().env("CASE", place).envs(settings).output().unwrap())
}

#[track_caller]
fn passes(settings: &[(&str, &str)], case: impl FnOnce()) {
    if let Some(output) = in_child(settings, || (case(), println!("case ran")).0) {
        assert!(String::from_utf8_lossy(&output.stdout).contains("case ran"), "{output:?}");
    }
}

#[track_caller]
fn trips<T>(message: &str, case: impl FnOnce(Gpu) -> T) {
    if let Some(output) = in_child(&[("DEVICES", "sm_70,sm_80")], || drop(case(Gpu::open(0)))) {
        assert_eq!(output.status.code(), Some(70), "{output:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(message), "{output:?}");
    }
}

/// A current context with a word of device memory, a pinned word and two non-blocking streams.
#[derive(Clone, Copy)]
struct Gpu {
    word: u64,
    pinned: usize,
    streams: [usize; 2],
}

impl Gpu {
    fn open(device: i32) -> Self {
        ok!(cuInit(0));
        let context = get!(cuDevicePrimaryCtxRetain(device));
        ok!(cuCtxSetCurrent(context));
        let streams = [(); 2].map(|()| get!(cuStreamCreateWithPriority(1, 0)));
        Self { word: get!(cuMemAlloc_v2(4)), pinned: get!(cuMemAllocHost_v2(4)), streams }
    }

    /// Replaces the pinned word, and gives what it held.
    fn swap(self, value: u32) -> u32 {
        cu!(with_exposed_provenance_mut::<u32>(self.pinned).replace(value))
    }

    fn fetch(self, stream: usize) -> u32 {
        ok!(cuMemcpyDtoHAsync_v2(self.pinned, self.word, 4, stream));
        ok!(cuStreamSynchronize(stream));
        self.swap(0)
    }

    /// Launches a kernel of two 8-byte parameters, which stores 7 where the second points.
    fn launch(self, pointers: *const *const u8, extra: *const *const u8) -> Status {
        self.launch_code("st.global.u32 [out], 7;", pointers, extra)
    }

    fn launch_code(
        self,
        body: &str,
        pointers: *const *const u8,
        extra: *const *const u8,
    ) -> Status {
        let ptx = CString::new(snippet(70, body)).unwrap();
        let module = get!(cuModuleLoadDataEx(ptx.as_ptr(), 0, null(), null()));
        let function = get!(cuModuleGetFunction(module, c"k".as_ptr()));
        cu!(cuLaunchKernel(function, 1, 1, 1, 1, 1, 1, 0, self.streams[0], pointers, extra))
    }

    fn launch_with_buffer(self, size: usize) -> Status {
        let (buffer, key) = ([self.word; 3], without_provenance);
        let extra = [key(1), buffer.as_ptr().cast(), key(2), (&raw const size).cast(), key(0)];
        self.launch(null(), extra.as_ptr())
    }

    fn launch_with_pointers(self, first_size: usize) -> Status {
        let values = [self.word; 2];
        let second = values[1..].as_ptr().cast::<u8>();
        self.launch(
            [values.as_ptr().cast::<u8>().wrapping_add(8 - first_size), second].as_ptr(),
            null(),
        )
    }
}

#[test]
fn calls_with_no_current_context() {
    let free = |gpu: Gpu| cu!(cuMemFree_v2(gpu.word));
    trips("cuMemFree_v2: no current context", |gpu| std::thread::spawn(move || free(gpu)).join());
    trips("no current context", |gpu| (cu!(cuCtxSetCurrent(0)), free(gpu)));
    trips("no current context", |gpu| (cu!(cuDevicePrimaryCtxRelease_v2(0)), free(gpu)));
    if let Some(output) = in_child(&[], || ok!(cuCtxSynchronize())) {
        assert!(String::from_utf8_lossy(&output.stderr).contains("before a successful cuInit"));
    }
}

#[test]
fn stale_and_foreign_handles() {
    trips("not an allocation", |gpu| [(); 2].map(|()| cu!(cuMemFree_v2(gpu.word))));
    trips("not an allocation", |gpu| [(); 2].map(|()| cu!(cuMemFreeHost(gpu.pinned))));
    trips("is destroyed", |gpu| [(); 2].map(|()| cu!(cuStreamDestroy_v2(gpu.streams[0]))));
    trips("not of the current context", |gpu| Gpu::open(1).fetch(gpu.streams[0]));
    trips("out of bounds", |gpu| Gpu { word: gpu.word, ..Gpu::open(1) }.fetch(0));
}

#[test]
fn faulty_copies() {
    trips("uninitialised read", |gpu| gpu.fetch(0));
    trips("out of bounds", |gpu| (cu!(cuMemsetD8Async(gpu.word, 0, 5, 0)), gpu.fetch(0)));
    trips("past the end of pinned", |gpu| cu!(cuMemcpyHtoDAsync_v2(gpu.word, gpu.pinned, 5, 0)));
    trips("needs pinned", |gpu| cu!(cuMemcpyHtoDAsync_v2(gpu.word, c"abc".as_ptr().addr(), 4, 0)));
}

#[test]
fn memory_freed_under_queued_work() {
    let upload = |gpu: Gpu| ok!(cuMemcpyHtoDAsync_v2(gpu.word, gpu.pinned, 4, 0));
    trips("a queued copy", |gpu| (upload(gpu), cu!(cuMemFreeHost(gpu.pinned))));
    trips("out of bounds", |gpu| {
        (upload(gpu), cu!(cuMemFree_v2(gpu.word)), cu!(cuCtxSynchronize()))
    });
}

#[test]
fn parameter_sizes() {
    trips("takes 16 bytes of parameters, and was given 12", |gpu| gpu.launch_with_buffer(12));
    trips("takes 16 bytes of parameters, and was given 24", |gpu| gpu.launch_with_buffer(24));
    trips("parameter 0 of k is not 8 bytes long", |gpu| gpu.launch_with_pointers(4));
    passes(&[], || {
        let [first, second] = [Gpu::open(0), Gpu::open(0)];
        assert_eq!(
            [first.launch_with_buffer(16), second.launch_with_pointers(8)],
            [Status::SUCCESS; 2]
        );
        assert_eq!([first, second].map(|gpu| gpu.fetch(gpu.streams[0])), [7, 7]);
    });
}

#[test]
fn copies_happen_only_when_waited_for() {
    passes(&[], || {
        let gpu = Gpu::open(0);
        gpu.swap(1);
        ok!(cuMemcpyHtoDAsync_v2(gpu.word, gpu.pinned, 4, gpu.streams[0]));
        gpu.swap(2);
        ok!(cuStreamSynchronize(gpu.streams[0]));
        gpu.swap(3);
        ok!(cuMemcpyDtoHAsync_v2(gpu.pinned, gpu.word, 4, gpu.streams[0]));
        ok!(cuStreamSynchronize(gpu.streams[1]));
        assert_eq!(gpu.swap(4), 3, "the download has not happened");
        ok!(cuCtxSynchronize());
        assert_eq!(gpu.swap(0), 2, "the upload read its source late");
    });
}

#[test]
fn only_a_blocking_stream_takes_turns_with_the_null_stream() {
    passes(&[], || {
        let gpu = Gpu::open(0);
        let blocking = get!(cuStreamCreateWithPriority(0, 0));
        ok!(cuMemsetD8Async(gpu.word, 1, 4, blocking));
        assert_eq!(gpu.fetch(0), 0x0101_0101);
        ok!(cuMemsetD8Async(gpu.word, 2, 4, 0));
        assert_eq!([gpu.fetch(gpu.streams[0]), gpu.fetch(blocking)], [0x0101_0101, 0x0202_0202]);
    });
}

#[test]
fn poses_as_several_devices_or_none() {
    passes(&[("DEVICES", "")], || assert_eq!(cu!(cuInit(0)), Status::NO_DEVICE));
    passes(&[("DEVICES", "sm_70,sm_86")], || {
        Gpu::open(0);
        let mut name = [0; 32];
        ok!(cuDeviceGetName(name.as_mut_ptr(), 32, 1));
        assert_eq!(CStr::from_bytes_until_nul(&name), Ok(c"Simulated sm_86"));
        let capability = [75, 76].map(|which| get!(cuDeviceGetAttribute(which, 1)));
        assert_eq!((get!(cuDeviceGetCount()), capability), (2, [8, 6]));
        let newer = CString::new(snippet(80, "")).unwrap();
        let load = cu!(cuModuleLoadDataEx((&mut 0).into(), newer.as_ptr(), 0, null(), null()));
        assert_eq!(load, Status::INVALID_PTX);
    });
}

#[test]
fn runs_short_of_memory() {
    passes(&[("MEMORY", "100")], || {
        let gpu = Gpu::open(0);
        assert_eq!(cu!(cuMemAlloc_v2((&mut 0).into(), 97)), Status::OUT_OF_MEMORY);
        ok!(cuMemFree_v2(gpu.word));
        ok!(cuMemAlloc_v2((&mut 0).into(), 100));
    });
}

#[test]
fn poses_as_real_cards() {
    passes(&[("DEVICES", "h100,a100,l4,t4")], || {
        Gpu::open(0);
        let of_each = |which| [0, 1, 2, 3].map(|card| get!(cuDeviceGetAttribute(which, card)));
        assert_eq!([of_each(75), of_each(76)], [[9, 8, 8, 7], [0, 0, 9, 5]]);
        assert_eq!(of_each(16), [132, 108, 58, 40]);
        assert_eq!(of_each(81).map(|bytes| bytes >> 10), [228, 164, 100, 64]);
    });
}

#[test]
fn calls_that_outlast_the_process() {
    extern "C" fn late_call() {
        cu!(cuCtxSynchronize());
    }
    let late = in_child(&[], || (cu!(libc::atexit(late_call)), Gpu::open(0), ()).2);
    if let Some(output) = late {
        assert!(String::from_utf8_lossy(&output.stderr).contains("called while the process exits"));
    }
    // A call that is slow to begin trips the other check.
    trips("the process exits", |gpu| {
        let words = [gpu.word; 2];
        let pointers = words.each_ref().map(|word| (&raw const *word).cast());
        gpu.launch_code("AGAIN: @low bra AGAIN;", pointers.as_ptr(), null());
        let context = get!(cuDevicePrimaryCtxRetain(0));
        std::thread::spawn(move || (cu!(cuCtxSetCurrent(context)), cu!(cuCtxSynchronize())));
        std::thread::sleep(std::time::Duration::from_millis(200));
    });
}

#[test]
fn fails_chosen_calls() {
    let codes = || [(); 3].map(|()| cu!(cuMemAlloc_v2((&mut 0).into(), 1)).0);
    let on = |device| (Gpu::open(device), codes()).1;
    passes(&[("FAIL", "cuMemAlloc:3:OUT_OF_MEMORY")], || assert_eq!(on(0), [0, 2, 0]));
    passes(&[("FAIL", "cuMemAlloc:3+:OUT_OF_MEMORY")], || assert_eq!(on(0), [0, 2, 2]));
    passes(&[("DEVICES", "sm_80,sm_80"), ("FAIL", "cuMemAlloc:3:ECC_UNCORRECTABLE:1")], || {
        assert_eq!([on(0), on(1)], [[0, 0, 0], [0, 214, 214]]);
        assert_eq!(cu!(cuCtxSynchronize()), Status::ECC_UNCORRECTABLE);
        assert_eq!(on(0), [0, 0, 0]);
    });
}
