//! The compiled kernels, which `scripts/build-ptx` writes. The driver assembles each on first use.

/// One PTX file.
#[derive(Clone, Copy, Debug)]
pub struct Module {
    /// Its name, without the extension.
    pub name: &'static str,
    /// Its text.
    pub text: &'static str,
}

macro_rules! modules {
    ($($name:literal),+) => {
        &[$(Module { name: $name, text: include_str!(concat!("../../ptx/", $name, ".ptx")) }),+]
    };
}

/// Every module.
pub static MODULES: &[Module] = modules!(
    "pack",
    "tiles",
    "s32",
    "f16x2",
    "f16x2_merged",
    "f16x2_ends",
    "s16x2",
    "s16x2_ends",
    "bpbc_standard",
    "bpbc_merged",
    "bpbc_affine",
    "rve"
);

/// A table of the cycles of each kernel's inner loop, which `scripts/sass.py` writes.
pub static CYCLES: &str = include_str!("../../ptx/cycles.tsv");

impl Module {
    /// The names of its entry points.
    pub fn kernels(&self) -> impl Iterator<Item = &'static str> + use<> {
        let entries = self.text.lines().filter_map(|line| line.strip_prefix(".visible .entry "));
        entries.map(|entry| entry.trim_end_matches('('))
    }

    /// The oldest architecture that runs it, such as 80 for sm_80.
    pub fn architecture(&self) -> u32 {
        let target = self.text.lines().find_map(|line| line.strip_prefix(".target sm_"));
        target.and_then(|digits| digits.parse().ok()).expect("generated PTX names its target")
    }
}
