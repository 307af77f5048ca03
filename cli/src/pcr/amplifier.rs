//! Takes the primers' sites, target by target, and writes their products.

use std::{
    collections::{BTreeMap, VecDeque},
    io::{self, BufWriter, Write},
};

use swsieve_formats::{Batch, IdRule, Layout, Row, Sink, Spool, complement, written_id};
use swsieve_proto::Strand;

use super::{
    ProductFormat,
    primers::Primers,
    products::{Product, Site, products},
};

const TSV_HEADER: &str = "pair\ttarget\tstart\tend\tlength\tstrand\tforward_edits\treverse_edits\n";

pub struct Amplifier<'a, W: Write> {
    primers: &'a Primers,
    /// The pairs that have each primer.
    pairs_of: Vec<Vec<usize>>,
    max_product: u64,
    is_circular: bool,
    format: ProductFormat,
    out: BufWriter<W>,
    /// The targets whose sites have come. In FASTA they wait for their letters.
    waiting: VecDeque<Target>,
    /// For FASTA, those of the target at hand, which may be a chromosome.
    letters: Spool,
    /// Of each pair's products.
    counts: Vec<u64>,
}

struct Target {
    index: u64,
    id: String,
    len: u64,
    /// By their primers.
    sites: BTreeMap<usize, Vec<Site>>,
}

impl<'a, W: Write + Send> Amplifier<'a, W> {
    pub fn new(
        primers: &'a Primers,
        max_product: u64,
        is_circular: bool,
        format: ProductFormat,
        out: W,
    ) -> Self {
        let mut pairs_of = vec![Vec::new(); primers.batch.len()];
        for (place, pair) in primers.pairs.iter().enumerate() {
            pair.primers.iter().for_each(|&(_, primer)| pairs_of[primer].push(place));
        }
        Self {
            primers,
            pairs_of,
            max_product,
            is_circular,
            format,
            out: BufWriter::with_capacity(64 << 10, out),
            waiting: VecDeque::new(),
            letters: Spool::new(),
            counts: vec![0; primers.pairs.len()],
        }
    }

    /// Gives back the output, and how many products each pair had.
    pub fn finish(mut self) -> io::Result<(W, Vec<u64>)> {
        self.write_before(u64::MAX)?;
        Ok((self.out.into_inner()?, self.counts))
    }

    /// Writes the products of the targets before this one.
    fn write_before(&mut self, index: u64) -> io::Result<()> {
        while let Some(target) = self.waiting.pop_front_if(|target| target.index < index) {
            let mut pairs: Vec<usize> =
                target.sites.keys().flat_map(|&primer| &self.pairs_of[primer]).copied().collect();
            pairs.sort_unstable();
            pairs.dedup();
            for place in pairs {
                let (pair, circle) =
                    (&self.primers.pairs[place], self.is_circular.then_some(target.len));
                let sites_of = |primer| target.sites.get(&primer).map_or(&[][..], Vec::as_slice);
                for product in products(pair, sites_of, self.max_product, circle) {
                    self.counts[place] += 1;
                    self.write(&pair.name, &target, product)?;
                }
            }
        }
        Ok(())
    }

    fn write(&mut self, pair: &str, target: &Target, product: Product) -> io::Result<()> {
        let Product { start, end, strand, edits: [forward, reverse] } = product;
        let rule = if self.format == ProductFormat::Tsv { IdRule::Cell } else { IdRule::Word };
        let (pair, id) = (written_id(pair, rule), written_id(&target.id, rule));
        let (sign, out) = (strand.map_or(".", Strand::as_str), &mut self.out);
        match self.format {
            ProductFormat::Tsv => {
                writeln!(
                    out,
                    "{pair}\t{id}\t{start}\t{end}\t{}\t{sign}\t{forward}\t{reverse}",
                    end - start
                )
            }
            ProductFormat::Bed => {
                writeln!(
                    out,
                    "{id}\t{start}\t{end}\t{pair}\t{}\t{sign}",
                    (forward + reverse).min(1000)
                )
            }
            ProductFormat::Fasta => {
                let mut letters = self.letters.get(start..end.min(target.len))?;
                letters.extend(self.letters.get(0..end.saturating_sub(target.len))?);
                if strand == Some(Strand::Reverse) {
                    letters = letters.into_iter().rev().map(complement).collect();
                }
                writeln!(out, ">{id}:{start}-{end}({sign}) {pair}")?;
                letters.push(b'\n');
                out.write_all(&letters)
            }
        }
    }
}

impl<W: Write + Send> Sink for Amplifier<'_, W> {
    /// With `--server`, that is also what keeps the streamed batches' letters.
    fn wants_letters(&self) -> bool {
        self.format == ProductFormat::Fasta
    }

    fn begin(&mut self, _: Layout) -> io::Result<()> {
        let header = if self.format == ProductFormat::Tsv { TSV_HEADER } else { "" };
        self.out.write_all(header.as_bytes())
    }

    fn hit(&mut self, Row { hit, .. }: Row<'_>) -> io::Result<()> {
        let index = hit.target_index;
        if self.waiting.back().is_none_or(|target| target.index != index) {
            if !self.wants_letters() {
                self.write_before(index)?;
            }
            let (id, len) = (hit.target.clone(), hit.target_len);
            self.waiting.push_back(Target { index, id, len, sites: BTreeMap::new() });
        }
        let primer = Some(hit.query_index as usize).filter(|&primer| primer < self.pairs_of.len());
        let (Some(primer), Some(start), Some(end), Some(edits), Some(target)) =
            (primer, hit.target_start, hit.target_end, hit.edits, self.waiting.back_mut())
        else {
            return Err(io::Error::other("a primer's site came without its place"));
        };
        target.sites.entry(primer).or_default().push(Site {
            start,
            end,
            strand: hit.strand,
            edits,
        });
        Ok(())
    }

    fn streamed(&mut self, batch: &Batch) -> io::Result<()> {
        if !self.wants_letters() {
            return Ok(());
        }
        for (record, index) in batch.records().zip(batch.first_index..) {
            let goes_on = batch.unfinished && index + 1 == batch.first_index + batch.len() as u64;
            if goes_on || self.waiting.front().is_some_and(|target| target.index == index) {
                self.letters.push(record.letters)?;
            }
            if !goes_on && !self.letters.is_empty() {
                self.write_before(index + 1)?;
                self.letters.clear();
            }
        }
        Ok(())
    }
}
