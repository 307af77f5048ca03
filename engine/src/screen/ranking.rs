//! `best` and `top`: the sites that wait to see whether a better one comes.

use std::{
    cmp::{Ordering, Reverse},
    collections::{BTreeMap, BinaryHeap},
    mem,
    sync::Arc,
};

use swsieve_formats::Record;

use crate::{outlet::Named, schedule::memory::Holding, site::Site};

/// A target's two best queries and their scores, whether or not they pass.
#[derive(Clone, Copy, Default)]
pub(super) struct Leaders([Option<(usize, i32)>; 2]);

impl Leaders {
    #[inline]
    pub fn add(&mut self, query: usize, score: i32) {
        let [first, second] = &mut self.0;
        let beats = |leader: &Option<(usize, i32)>| leader.is_none_or(|(_, best)| score > best);
        if first.is_some_and(|(leader, _)| leader == query) {
            *first = if beats(first) { Some((query, score)) } else { *first };
        } else if beats(first) {
            *second = first.replace((query, score));
        } else if beats(second) {
            *second = Some((query, score));
        }
    }

    /// Whether [`add`](Self::add) would change them.
    pub fn would_change(&self, query: usize, score: i32) -> bool {
        let [first, second] = self.0;
        first.filter(|&(leader, _)| leader == query).or(second).is_none_or(|(_, best)| score > best)
    }

    /// The least score that could change a margin.
    pub fn bar(&self) -> i32 {
        self.0[1].map_or(i32::MIN, |(_, second)| second + 1)
    }

    /// A query that is not among the leaders because nothing of it aligns scores 0.
    fn margin(&self, query: usize, score: i32) -> i32 {
        score
            - self.0.iter().flatten().find(|leader| leader.0 != query).map_or(0, |leader| leader.1)
    }
}

/// A site that outlives its slice. Its query and target are places in the whole run.
pub(super) struct Contender {
    pub site: Site,
    pub margin: Option<i32>,
    pub streamed: Arc<OwnedRecord>,
    pub _memory: Holding,
}

pub(super) struct OwnedRecord {
    id: String,
    description: String,
    letters: Vec<u8>,
    qualities: Option<Vec<u8>>,
    pub index: u64,
    len: u64,
    _memory: Holding,
}

impl OwnedRecord {
    pub fn new(Named { record, description, index, len }: Named<'_>, memory: Holding) -> Self {
        Self {
            id: record.id.to_owned(),
            description: description.to_owned(),
            letters: record.letters.to_vec(),
            qualities: record.qualities.map(<[u8]>::to_vec),
            index,
            len,
            _memory: memory,
        }
    }

    pub fn named(&self) -> Named<'_> {
        let record =
            Record { id: &self.id, letters: &self.letters, qualities: self.qualities.as_deref() };
        Named { record, description: &self.description, index: self.index, len: self.len }
    }
}

/// Each target's best site.
#[derive(Default)]
pub(super) struct Best {
    leaders: BTreeMap<usize, Leaders>,
    sites: BTreeMap<usize, Contender>,
}

impl Best {
    /// `first_query` is the place in the run of the leaders' query 0. Gives the target's bar.
    pub fn add_leaders(&mut self, target: usize, first_query: usize, leaders: Leaders) -> i32 {
        let kept = self.leaders.entry(target).or_default();
        for (query, score) in leaders.0.into_iter().flatten() {
            kept.add(first_query + query, score);
        }
        kept.bar()
    }

    pub fn add(&mut self, new: Contender) {
        let target = new.site.target;
        if self.sites.get(&target).is_none_or(|best| new.site.rank() < best.site.rank()) {
            self.sites.insert(target, new);
        }
    }

    /// Takes the winners of the targets before `end`, with their margins, in target order.
    pub fn take_before(&mut self, end: usize) -> Vec<Contender> {
        let (later_leaders, later_sites) =
            (self.leaders.split_off(&end), self.sites.split_off(&end));
        let leaders = mem::replace(&mut self.leaders, later_leaders);
        let with_margin = |(target, winner): (usize, Contender)| {
            let margin = |leaders: &Leaders| leaders.margin(winner.site.query, winner.site.score);
            Contender { margin: leaders.get(&target).map(margin), ..winner }
        };
        mem::replace(&mut self.sites, later_sites).into_iter().map(with_margin).collect()
    }
}

/// Orders a query's sites as `top` writes them: by falling score, then as they come in the targets.
struct Standing(Contender);

impl Ord for Standing {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |site: &Site| (Reverse(site.score), site.target, site.place());
        key(&self.0.site).cmp(&key(&other.0.site))
    }
}

impl PartialOrd for Standing {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Standing {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Standing {}

/// Each query's best sites.
pub(super) struct Top {
    most: usize,
    sites: BTreeMap<usize, BinaryHeap<Standing>>,
}

impl Top {
    pub fn new(most: u32) -> Self {
        Self { most: most as usize, sites: BTreeMap::new() }
    }

    /// Gives the score of the query's last site, once it has enough.
    pub fn add(&mut self, new: Contender) -> Option<i32> {
        let (sites, new) = (self.sites.entry(new.site.query).or_default(), Standing(new));
        if sites.len() < self.most {
            if sites.len() == sites.capacity() {
                // A million queries may each have a single site. Growing in place would copy under
                // the allocator's lock, for which other runs wait.
                let mut grown = Vec::with_capacity((2 * sites.len()).clamp(1, self.most));
                grown.extend(sites.drain());
                *sites = grown.into();
            }
            sites.push(new);
        } else if let Some(mut last) = sites.peek_mut().filter(|last| new < **last) {
            *last = new;
        }
        sites.peek().filter(|_| sites.len() == self.most).map(|last| last.0.site.score)
    }

    pub fn take(&mut self) -> impl Iterator<Item = Contender> + use<> {
        let sites = mem::take(&mut self.sites).into_values().flat_map(BinaryHeap::into_sorted_vec);
        sites.map(|standing| standing.0)
    }
}
