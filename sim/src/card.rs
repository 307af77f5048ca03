//! The cards that the simulator can pose as, from NVIDIA's data sheets and programming guide.

/// What a device reports of itself, and what a model of its speed needs.
#[derive(Clone, Debug)]
pub struct Card {
    pub name: String,
    /// Such as 80 for sm_80.
    pub architecture: u32,
    pub multiprocessors: u32,
    /// The boost clock.
    pub megahertz: u32,
    /// The most that one multiprocessor holds.
    pub shared_bytes: u32,
    pub threads: u32,
    pub blocks: u32,
    pub memory: usize,
    /// Gigabytes a second, to its own memory and over PCIe.
    pub bandwidths: [u32; 2],
}

/// The registers of a multiprocessor, on every architecture so far.
pub const REGISTERS: u32 = 1 << 16;

impl Card {
    /// A real card, or `sm_N`: an A100 of that architecture, cut down to two multiprocessors so that
    /// little work fills it.
    pub fn named(name: &str) -> Option<Self> {
        let (
            architecture,
            multiprocessors,
            megahertz,
            shared_kib,
            threads,
            blocks,
            gib,
            bandwidths,
        ) = match name {
            "h100" => (90, 132, 1980, 228, 2048, 32, 80, [3350, 50]),
            "a100" => (80, 108, 1410, 164, 2048, 32, 40, [1555, 25]),
            "l4" => (89, 58, 2040, 100, 1536, 24, 22, [300, 25]),
            "t4" => (75, 40, 1590, 64, 1024, 16, 15, [320, 12]),
            _ => (name.strip_prefix("sm_")?.parse().ok()?, 2, 1410, 164, 2048, 32, 1, [1555, 25]),
        };
        Some(Self {
            name: name.to_owned(),
            architecture,
            multiprocessors,
            megahertz,
            shared_bytes: shared_kib << 10,
            threads,
            blocks,
            memory: gib << 30,
            bandwidths,
        })
    }

    /// The shared memory that the system takes from each block's multiprocessor.
    pub fn reserved_shared_bytes(&self) -> u32 {
        if self.architecture >= 80 { 1 << 10 } else { 0 }
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::json!({
            "name": self.name,
            "architecture": self.architecture,
            "multiprocessors": self.multiprocessors,
            "megahertz": self.megahertz,
            "shared_bytes": self.shared_bytes,
            "reserved_shared_bytes": self.reserved_shared_bytes(),
            "registers": REGISTERS,
            "threads": self.threads,
            "blocks": self.blocks,
            "memory_bandwidth": self.bandwidths[0],
            "link_bandwidth": self.bandwidths[1],
        })
    }
}
