//! Chooses, query by query, the cheapest bound, or none. No result depends on the choice.

use std::collections::{BTreeMap, HashMap};

use super::{
    Prices, Sieve, Targets,
    estimate::{Neighbourhood, Piece, Words},
    grams::Basis,
    method::Method,
    pieces::Cutting,
    probes::{Probes, Shape},
};

/// Each table takes a pass over the targets.
const MOST_TABLES: usize = 3;
/// The length of a table's words is chosen for so many of the costliest shapes.
const SAMPLED_SHAPES: usize = 4;
/// Planning itself may take this share.
const PLANNING_SHARE: f64 = 0.01;
const LEAST_PRICINGS: usize = 256;

/// Where words are looked up.
#[derive(Clone, Copy)]
pub(super) struct Venue {
    /// The letters of a word.
    pub letters: usize,
    /// The target letters that a table will see, or that an index holds.
    pub targets: f64,
    /// The longest part.
    pub longest: usize,
    pub is_index: bool,
    /// The most words of one probe.
    pub most_words: f64,
}

impl Venue {
    /// What each further entry costs all the look-ups, as the filter outgrows the caches.
    fn crowding(self) -> f64 {
        self.targets * Prices::CROWDING
    }
}

/// The shapes that one table serves, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TablePlan {
    pub(super) letters: usize,
    pub(super) methods: BTreeMap<Shape, Method>,
}

pub(crate) struct Planner<'a> {
    sieve: &'a Sieve<'a>,
    probes: &'a Probes,
    /// How many probes have each shape.
    pub(super) shapes: BTreeMap<Shape, f64>,
    known: HashMap<Piece, Neighbourhood>,
    /// What further estimates may take.
    time: f64,
    /// How many more shapes it may price.
    pricings: usize,
}

impl<'a> Planner<'a> {
    /// For so many target letters.
    pub fn new(sieve: &'a Sieve<'a>, probes: &'a Probes, letters: f64) -> Self {
        let mut shapes = BTreeMap::new();
        for query in 0..probes.queries() {
            *shapes.entry(probes.shape(query)).or_default() += probes.strands as f64;
        }
        let mut planner = Self {
            sieve,
            probes,
            shapes,
            known: HashMap::new(),
            time: f64::INFINITY,
            pricings: usize::MAX,
        };
        if !sieve.prices.is_forced {
            planner.time = PLANNING_SHARE * planner.scan(planner.shapes.keys(), letters);
            planner.pricings = LEAST_PRICINGS + (planner.time / Prices::SHAPE) as usize;
        }
        planner
    }

    fn scan<'s>(&self, shapes: impl Iterator<Item = &'s Shape>, letters: f64) -> f64 {
        shapes
            .map(|shape| self.shapes[shape] * self.sieve.prices.scan(shape.len as usize, letters))
            .sum()
    }

    /// The tables that pay for so many target letters, in parts like these, and what all the queries
    /// then cost. To build the tables may cost as much as a scan of `stake` letters.
    pub fn tables(
        &mut self,
        letters: f64,
        stake: f64,
        targets: Targets<'_>,
    ) -> (Vec<TablePlan>, f64) {
        let prices = self.sieve.prices;
        let probes = (self.probes.queries() * self.probes.strands) as f64;
        let affordable = if prices.is_forced {
            f64::INFINITY
        } else {
            self.scan(self.shapes.keys(), stake) / Prices::ENTRY
        };
        let venue = |word| Venue {
            letters: word,
            targets: letters,
            longest: targets.longest,
            is_index: false,
            most_words: affordable.min(prices.most_entries as f64) / probes,
        };
        let (mut open, mut plans) = (Vec::from_iter(self.shapes.keys().copied()), Vec::new());
        let weight = |shape: &Shape| self.scan([shape].into_iter(), letters);
        open.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
        let mut total = 0.0;
        while plans.len() < MOST_TABLES
            && prices.pays(Prices::LETTER * letters, self.scan(open.iter(), letters))
        {
            let sample: Vec<_> =
                open.iter().step_by(open.len().div_ceil(SAMPLED_SHAPES).max(1)).copied().collect();
            let words = 2..=self.sieve.letters.longest_word();
            let served = words.rev().map(|word| (self.serve(&sample, venue(word), letters), word));
            let key = |(methods, price): &(BTreeMap<_, _>, f64)| {
                (prices.is_forced.then_some(usize::MAX - methods.len()), *price as u64)
            };
            let Some((_, word)) = served.min_by_key(|(served, _)| key(served)) else { break };
            let (methods, price) = self.serve(&open, venue(word), letters);
            let (served, unserved) =
                (self.scan(methods.keys(), letters), self.scan(open.iter(), letters));
            let own = price - (unserved - served) + Prices::LETTER * letters;
            if methods.is_empty() || !prices.pays(own, served) {
                break;
            }
            total += own;
            open.retain(|shape| !methods.contains_key(shape));
            plans.push(TablePlan { letters: word, methods });
        }
        (plans, total + self.scan(open.iter(), letters))
    }

    /// The method of each shape that has one that pays, and what all the shapes then cost, against
    /// so many letters.
    pub(super) fn serve(
        &mut self,
        shapes: &[Shape],
        venue: Venue,
        letters: f64,
    ) -> (BTreeMap<Shape, Method>, f64) {
        let (prices, mut methods, mut total) = (self.sieve.prices, BTreeMap::new(), 0.0);
        for &shape in shapes {
            let scan = prices.scan(shape.len as usize, letters);
            let best = self.method(shape, venue).filter(|&(_, price)| prices.pays(price, scan));
            methods.extend(best.map(|(method, _)| (shape, method)));
            total += self.shapes[&shape] * best.map_or(scan, |(_, price)| price);
        }
        (methods, total)
    }

    /// The cheapest bound for one probe, and its price.
    fn method(&mut self, shape: Shape, venue: Venue) -> Option<(Method, f64)> {
        let (len, q) = (shape.len as usize, venue.letters);
        match shape.loss {
            _ if len == 0 => return None,
            ..0 => return Some((Method::Nothing, 0.0)),
            _ => {}
        }
        self.pricings = self.pricings.checked_sub(1)?;
        let mut priced = Vec::new();
        for letters in if venue.is_index { q.saturating_sub(4).max(1) } else { q }..=q {
            for basis in [Basis::Score, Basis::Identity] {
                let least = self.sieve.least_intact(shape, letters, basis);
                let price = self.grams(shape, venue, letters, basis, least);
                priced.push((Method::Grams { letters, basis, least }, price));
            }
        }
        // With so many pieces, none can afford a mismatch.
        let exact =
            (shape.loss as usize + 1).div_ceil(self.sieve.letters.least_losses.0.max(1) as usize);
        let mut counts = vec![
            1,
            2,
            3,
            exact,
            exact.div_ceil(2),
            (len / q).saturating_sub(1),
            len / q,
            len / q + 1,
        ];
        counts.retain(|&count| (1..=len.min(shape.loss as usize + 1)).contains(&count));
        counts.sort_unstable();
        counts.dedup();
        for count in counts {
            let is_uneven = count <= 4 && !(shape.loss as usize + 1).is_multiple_of(count);
            for longer in 0..=if is_uneven { 3 } else { 0 } {
                let cutting = Cutting { count, longer };
                priced.push((Method::Pieces(cutting), self.pieces(shape, venue, cutting)));
            }
        }
        priced.into_iter().filter(|one| one.1.is_finite()).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    fn grams(&self, shape: Shape, venue: Venue, letters: usize, basis: Basis, least: i64) -> f64 {
        let (sieve, len) = (self.sieve, shape.len as usize);
        let grams = (len + 1).saturating_sub(letters) as f64;
        // Each rare letter spoils grams, but an uncalled base is in no run of matches anyway.
        let least =
            least - if basis == Basis::Score { i64::from(shape.rare) * letters as i64 } else { 0 };
        if least < 1 || (grams > venue.most_words && !venue.is_index) {
            return f64::INFINITY;
        }
        let (variety, spread) =
            (sieve.letters.variety(), sieve.spread(shape, basis, venue.longest));
        let rate = grams / variety.powi(letters as i32);
        // A further gram comes with the next letter's match, or by chance within the band.
        let further = 1.0 / variety
            + rate * (spread + 1) as f64 * (venue.longest as f64 / len as f64).min(1.0);
        let seeds = further.min(1.0).powi(least.min(1000) as i32 - 1);
        let (word, place) = if venue.is_index {
            (Prices::LOOKUP, Prices::PLACE)
        } else {
            (Prices::ENTRY, Prices::TABLE_HIT + Prices::SORT)
        };
        // A pair that has an alignment of the wanted identity must be searched again.
        let doubt = if basis == Basis::Identity { 1.5 } else { 1.0 };
        let check = Prices::SORT + sieve.check_price(len, spread, venue.longest);
        Prices::PROBE + doubt * (grams * word + rate * venue.targets * (place + seeds * check))
    }

    fn pieces(&mut self, shape: Shape, venue: Venue, cutting: Cutting) -> f64 {
        let (sieve, len, last) = (self.sieve, shape.len as usize, cutting.count - 1);
        let mut all = Words::default();
        // Of many pieces, a few stand for those in the middle.
        let middle = (1..last).step_by(last.div_ceil(3).max(1));
        let weight = last.saturating_sub(1) as f64 / middle.len().max(1) as f64;
        let ends = [(0, 1.0), (last, 1.0)].into_iter().take(cutting.count);
        for (index, weight) in ends.chain(middle.map(|index| (index, weight))) {
            let (rows, budget) = cutting.piece(index, len, shape.loss);
            let rows = rows.len().min(sieve.letters.longest_word() + 4);
            let (clips_start, clips_end) =
                (sieve.clips() && index == 0, sieve.clips() && index == last);
            let Some(size) = self.size(Piece { rows, budget, clips_start, clips_end }) else {
                return f64::INFINITY;
            };
            let words = size.words(&sieve.letters, venue.letters);
            all.paths += weight * words.paths;
            all.entries += weight * words.entries;
            all.rate += weight * words.rate;
        }
        // A rare letter stands for several, or may be any at little loss.
        let ways = 2f64.powf(f64::from(shape.rare) * if shape.rare > 4 { 1.0 } else { 0.5 });
        (all.paths, all.entries, all.rate) =
            (all.paths * ways, all.entries * ways, all.rate * ways);
        let (words, price, hit) = match venue.is_index {
            true => (all.paths, Prices::ENTRY + Prices::LOOKUP, Prices::LOOKUP),
            false => (all.entries, Prices::ENTRY + venue.crowding(), Prices::TABLE_HIT),
        };
        let check = sieve.check_price(len, sieve.slack(shape.loss), venue.longest);
        let price = Prices::PROBE + words * price + all.rate * venue.targets * (hit + check);
        if words > venue.most_words { f64::INFINITY } else { price }
    }

    fn size(&mut self, piece: Piece) -> Option<&Neighbourhood> {
        if !self.known.contains_key(&piece) {
            // A piece that may lose much of what a random target would make it lose matches anywhere.
            let hopeless = 0.4 * piece.rows as f64 * self.sieve.letters.mean_loss;
            if self.time < Prices::ESTIMATE || f64::from(piece.budget) > hopeless {
                return None;
            }
            self.time -= Prices::ESTIMATE;
            self.known.insert(piece, Neighbourhood::new(&self.sieve.letters, piece));
        }
        self.known.get(&piece)
    }
}
