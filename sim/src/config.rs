//! What the simulator poses as, from the environment.

use std::path::PathBuf;

use crate::card::Card;
use crate::error::{Result, Status, violation};

pub struct Config {
    pub cards: Vec<Card>,
    pub failures: Vec<Failure>,
    pub statistics: Option<PathBuf>,
    pub timeline: Option<PathBuf>,
    /// Whether stand-ins do the work of the heavy kernels.
    pub is_idle: bool,
    pub miscompiled: Option<Miscompiled>,
}

/// A fault of the assembler or the card, written `KERNEL:NTH:OPCODE:OTHER`: from the Nth launch of a
/// kernel whose name starts so, it executes one opcode as another.
pub struct Miscompiled {
    kernel: String,
    /// The launches that are still right.
    sound: u64,
    pub opcode: String,
    pub other: String,
}

/// A call that is to fail, written `CALL:NTH[+]:STATUS[:DEVICE]`.
pub struct Failure {
    call: String,
    nth: u64,
    repeats: bool,
    status: Status,
    device: Option<usize>,
    seen: u64,
}

impl Config {
    pub fn from_environment() -> Result<Self> {
        let list = |text: &str| -> Vec<String> {
            text.split(',').filter(|item| !item.is_empty()).map(str::to_owned).collect()
        };
        let memory = optional("SWSIEVE_SIM_MEMORY", |text| text.parse().ok())?;
        let sized = |card: Card| Card { memory: memory.unwrap_or(card.memory), ..card };
        Ok(Self {
            cards: setting("SWSIEVE_SIM_DEVICES", "sm_80", |text| {
                list(text).iter().map(|name| Card::named(name).map(sized)).collect()
            })?,
            failures: setting("SWSIEVE_SIM_FAIL", "", |text| {
                list(text).iter().map(|item| Failure::parse(item)).collect()
            })?,
            is_idle: setting("SWSIEVE_SIM_IDLE", "false", |text| text.parse().ok())?,
            miscompiled: optional("SWSIEVE_SIM_MISCOMPILE", Miscompiled::parse)?,
            timeline: std::env::var_os("SWSIEVE_SIM_TIMELINE").map(PathBuf::from),
            statistics: std::env::var_os("SWSIEVE_SIM_STATS").map(PathBuf::from),
        })
    }
}

fn setting<T>(name: &str, default: &str, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
    let text = std::env::var(name).unwrap_or_else(|_| default.to_owned());
    let Some(value) = parse(&text) else { violation!("cannot read {name}={text}") };
    Ok(value)
}

fn optional<T>(name: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    setting(name, "", |text| if text.is_empty() { Some(None) } else { parse(text).map(Some) })
}

impl Miscompiled {
    fn parse(text: &str) -> Option<Self> {
        let [kernel, nth, opcode, other] = text.split(':').collect::<Vec<_>>()[..] else {
            return None;
        };
        let sound = nth.parse::<u64>().ok()?.checked_sub(1)?;
        Some(Self { kernel: kernel.into(), sound, opcode: opcode.into(), other: other.into() })
    }

    /// Counts a launch, and says whether it goes wrong.
    pub fn strikes(&mut self, kernel: &str) -> bool {
        let is_named = kernel.starts_with(&self.kernel);
        let strikes = is_named && self.sound == 0;
        self.sound = self.sound.saturating_sub(is_named.into());
        strikes
    }
}

impl Failure {
    fn parse(text: &str) -> Option<Self> {
        let mut fields = text.splitn(4, ':');
        let (call, nth, status) = (fields.next()?, fields.next()?, fields.next()?);
        Some(Self {
            call: call.to_owned(),
            nth: nth.trim_end_matches('+').parse().ok()?,
            repeats: nth.ends_with('+'),
            status: Status::named(status)?,
            device: fields.next().map(str::parse).transpose().ok()?,
            seen: 0,
        })
    }

    /// Counts a call made while `device` is current, and gives the status to fail it with.
    pub fn strikes(&mut self, call: &str, device: Option<usize>) -> Option<Status> {
        let named = self.call == "*" || self.call == call;
        if !named || self.device.is_some_and(|chosen| Some(chosen) != device) {
            return None;
        }
        self.seen += 1;
        (self.seen == self.nth || self.repeats && self.seen > self.nth).then_some(self.status)
    }
}
