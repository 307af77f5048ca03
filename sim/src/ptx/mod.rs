//! PTX text, decoded once into what the interpreter runs.

mod decode;
mod flow;
mod instruction;
mod opcode;
mod parser;
mod symbols;
mod tokens;

use std::ops::Range;
use std::sync::Arc;

pub use instruction::*;
pub use opcode::{Kind, Opcode, Type};

use crate::error::{Result, Status, violation};

/// A parsed PTX file.
pub struct Module {
    /// The oldest architecture that can run it, as in 80 for sm_80.
    pub target: u32,
    kernels: Vec<Arc<Kernel>>,
}

impl Module {
    /// Decodes every kernel. Anything that the simulator does not know is an error.
    pub fn parse(text: &str) -> Result<Self> {
        let (mut module, source) = (parser::parse(text)?, Arc::<str>::from(text));
        for kernel in module.kernels.iter_mut().filter_map(Arc::get_mut) {
            kernel.source = source.clone();
        }
        Ok(module)
    }

    /// The entry point called `name`.
    pub fn kernel(&self, name: &str) -> Option<Arc<Kernel>> {
        self.kernels.iter().find(|kernel| kernel.name == name).cloned()
    }
}

/// One entry point.
#[derive(Default)]
pub struct Kernel {
    pub(crate) name: String,
    /// The text of its module.
    pub(crate) source: Arc<str>,
    /// Where each parameter lies in the parameter buffer.
    pub(crate) parameters: Vec<Range<usize>>,
    /// From `.maxntid`.
    pub(crate) max_threads: Option<u32>,
    pub(crate) code: Vec<Instruction>,
    /// The size of the register file.
    pub(crate) rows: usize,
    /// Immediates and addresses, which get registers so that all operands are alike.
    pub(crate) constants: Vec<(Register, u64)>,
    pub(crate) specials: Vec<(Register, Special)>,
    /// The address and size of each shared variable. The dynamic one has no size.
    pub(crate) shared: Vec<(u64, Option<usize>)>,
}

impl Kernel {
    /// The same kernel, with one opcode in the place of another.
    pub(crate) fn with_opcode(&self, opcode: &str, other: &str) -> Result<Arc<Self>> {
        if !self.code.iter().any(|instruction| instruction.opcode == opcode) {
            violation!("{} has no `{opcode}`", self.name);
        }
        let module = Module::parse(&self.source.replace(opcode, other))?;
        Ok(module.kernel(&self.name).ok_or(Status::NOT_FOUND)?)
    }

    pub(crate) fn parameter_bytes(&self) -> usize {
        self.parameters.last().map_or(0, |last| last.end)
    }

    pub(crate) fn static_shared_bytes(&self) -> usize {
        self.shared.iter().filter_map(|&(_, size)| size).sum()
    }
}
