//! One call's use of a GPU: a queue, a scoring and an allowance of memory.

use swsieve_kernels::cuda::abi::{Extent, Pass, Passes};
use swsieve_proto::{Kernel, Mode};

use super::{
    Fault, Hardware, Tuning,
    plan::Planner,
    queue::{Queue, Slot, Step},
    targets::Sorted,
};
use crate::{params::scoring::Scoring, schedule::control::Audience};

/// A long series of launches is waited for after so many, to see if it is still wanted.
const LAUNCHES_AHEAD: u32 = 32;

pub(super) struct Job<'a> {
    pub queue: &'a mut Queue,
    pub hardware: &'a Hardware,
    pub tuning: &'a Tuning,
    pub scoring: &'a Scoring,
    pub mode: Mode,
    pub kernel: Kernel,
    /// About how many bytes of device memory to use. One query and one target may take more.
    pub budget: usize,
    pub audience: Audience<'a>,
    /// A kernel that the planner is to choose wherever it can, to check it.
    pub only: Option<&'a str>,
}

impl<'a> Job<'a> {
    pub fn planner<'t>(&self, targets: &'t Sorted) -> Planner<'t>
    where
        'a: 't,
    {
        let Self { hardware, tuning, scoring, mode, kernel, only, .. } = *self;
        Planner { hardware, tuning, scoring, mode, kernel, only, targets }
    }

    /// The letters to take at a time. Each may need 8 bytes between strips, and a few as a column.
    pub fn most_letters(&self) -> usize {
        Self::most_letters_in(self.budget)
    }

    pub fn most_letters_in(budget: usize) -> usize {
        budget / 32
    }

    /// The bytes for the carries and tallies of launches that run side by side.
    pub fn most_scratch_in(budget: usize) -> usize {
        budget / 2
    }

    /// Call before launch `index` of a series. Gives the job up if all its runs are cancelled.
    pub fn pace(&mut self, index: u32) -> Result<(), Fault> {
        if index % LAUNCHES_AHEAD == LAUNCHES_AHEAD - 1 {
            self.queue.wait_for_trunk()?;
            self.audience.check().map_err(|error| Fault::new(error.to_string()))?;
        }
        Ok(())
    }

    /// An empty list with room for this many pairs.
    pub fn start_passes(&mut self, pairs: usize) -> Result<Passes, Fault> {
        Ok(Passes {
            count: self.queue.upload(Slot::PassCount, &[0])?,
            list: self.queue.reserve(Slot::Passes, pairs)?,
        })
    }

    /// Waits for the list, of which only the filled part comes back.
    pub fn take_passes(&mut self, queries: usize, targets: usize) -> Result<Vec<Pass>, Fault> {
        // SAFETY: the count was uploaded, and the kernels wrote as many passes as they counted.
        let passes: Vec<Pass> = unsafe {
            match self.queue.download::<u32>(Slot::PassCount, 1)?[0] {
                0 => Vec::new(),
                count => self.queue.download(Slot::Passes, count as usize)?,
            }
        };
        self.queue.finish(Step::CopyOut)?;
        let stray =
            |pass: &&Pass| pass.query as usize >= queries || pass.target as usize >= targets;
        match passes.iter().find(stray) {
            Some(pass) => {
                Err(Fault::new(format!("a kernel named a pair that it was not given: {pass:?}")))
            }
            None => Ok(passes),
        }
    }
}

/// Runs of items whose costs add up to at most `limit`, or else single items.
pub(super) fn within<T>(
    mut items: &[T],
    limit: usize,
    mut cost: impl FnMut(&T) -> usize,
) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut total = cost(items.first()?);
        let fits = |item: &&T| {
            total += cost(item);
            total <= limit
        };
        let more = items[1..].iter().take_while(fits).count();
        items.split_off(..=more)
    })
}

/// Kernels count letters in 31 bits.
pub(super) fn extent(start: usize, len: usize) -> Result<Extent, Fault> {
    const MOST: usize = 1 << 30;
    if start + len > MOST {
        return Err(Fault::new(format!(
            "a GPU takes at most {MOST} letters of a sequence at once"
        )));
    }
    Ok(Extent { start: start as u32, len: len as u32 })
}

/// The sequences end to end, and the place of each.
pub(super) fn joined<'s>(
    sequences: impl Iterator<Item = &'s [u8]>,
) -> Result<(Vec<u8>, Vec<Extent>), Fault> {
    let (mut letters, mut extents) = (Vec::new(), Vec::new());
    for sequence in sequences {
        extents.push(extent(letters.len(), sequence.len())?);
        letters.extend_from_slice(sequence);
    }
    Ok((letters, extents))
}
