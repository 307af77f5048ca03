//! The kernels of one GPU. The driver takes a second or two to assemble a module that it has not
//! cached, so each is loaded when first needed.

use std::{
    collections::HashMap,
    sync::{LazyLock, Mutex, OnceLock},
};

use cust::{function::Function, module::Module};
use swsieve_kernels::cuda::ptx::MODULES;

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
        let slot = &self.loaded[index];
        if slot.get().is_none() {
            let _alone = lock(&self.loading);
            if slot.get().is_none() {
                let module = Module::from_ptx(MODULES[index].text, &[])?;
                slot.get_or_init(|| module);
            }
        }
        Ok(slot.get().expect("it was just loaded").get_function(kernel)?)
    }
}
