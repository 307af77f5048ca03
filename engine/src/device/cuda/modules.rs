//! The kernels of one GPU. The driver takes a second or two to assemble a module that it has not
//! cached, so each is loaded when first needed.

use std::{
    collections::HashMap,
    ffi::{CStr, CString},
    ptr,
    sync::{LazyLock, Mutex, OnceLock},
};

use cust::{function::Function, module::Module, sys};
use swsieve_kernels::cuda::ptx::{self, MODULES};

use super::Fault;
use crate::lock;

/// Each kernel's index in `MODULES`.
static HOMES: LazyLock<HashMap<&str, usize>> = LazyLock::new(|| {
    let homes = MODULES.iter().enumerate();
    homes.flat_map(|(index, module)| module.kernels().map(move |name| (name, index))).collect()
});

pub(super) struct Modules {
    loaded: Vec<OnceLock<Module>>,
    /// Held while loading, so that two streams do not assemble the same module.
    loading: Mutex<()>,
}

impl Modules {
    pub fn new() -> Self {
        Self { loaded: MODULES.iter().map(|_| OnceLock::new()).collect(), loading: Mutex::new(()) }
    }

    pub fn function(&self, kernel: &str) -> Result<Function<'_>, Fault> {
        let index = *HOMES.get(kernel).ok_or_else(|| Fault::new(format!("no kernel {kernel}")))?;
        Ok(self.module(index)?.get_function(kernel)?)
    }

    /// Loads all that a GPU runs, but for the kernels that are only used on request.
    pub fn load_usual(&self, architecture: u32) -> Result<(), Fault> {
        let is_usual =
            |module: &ptx::Module| module.name != "rve" && module.architecture() <= architecture;
        (0..MODULES.len())
            .filter(|&at| is_usual(&MODULES[at]))
            .try_for_each(|at| self.module(at).map(drop))
    }

    fn module(&self, index: usize) -> Result<&Module, Fault> {
        let slot = &self.loaded[index];
        if slot.get().is_none() {
            let _alone = lock(&self.loading);
            if slot.get().is_none() {
                let module = load(MODULES[index])?;
                slot.get_or_init(|| module);
            }
        }
        Ok(slot.get().expect("it was just loaded"))
    }
}

/// The same name, for as long as it may be needed.
pub(super) fn kernel_named(name: &str) -> Option<&'static str> {
    HOMES.get_key_value(name).map(|(&name, _)| name)
}

fn load(module: ptx::Module) -> Result<Module, Fault> {
    Module::from_ptx(module.text, &[]).map_err(|error| {
        let fault = Fault::from(error);
        match (!fault.out_of_memory).then(|| error_log(module.text)).flatten() {
            Some(log) => Fault::new(format!("{fault} for the module {}: {log}", module.name)),
            None => fault,
        }
    })
}

/// What the driver's assembler has against some PTX. cust cannot ask for that, so it is loaded again.
fn error_log(text: &str) -> Option<String> {
    use sys::CUjit_option::{CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES};
    let (text, mut log, mut module) = (CString::new(text).ok()?, [0u8; 2048], ptr::null_mut());
    let mut options = [CU_JIT_ERROR_LOG_BUFFER, CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES];
    // The size goes in the place of a pointer.
    let mut values = [log.as_mut_ptr().cast(), ptr::without_provenance_mut(log.len() - 1)];
    // SAFETY: the text ends with a zero byte, and each option has its value. A module that loads
    // after all is unloaded at once.
    unsafe {
        let (image, count) = (text.as_ptr().cast(), options.len() as u32);
        let status = sys::cuModuleLoadDataEx(
            &mut module,
            image,
            count,
            options.as_mut_ptr(),
            values.as_mut_ptr(),
        );
        if status == sys::CUresult::CUDA_SUCCESS {
            sys::cuModuleUnload(module);
        }
    }
    let log = CStr::from_bytes_until_nul(&log).ok()?.to_string_lossy();
    Some(log.trim().replace('\n', "; ")).filter(|log| !log.is_empty())
}
