//! How many reads each sample got, as a table and as JSON.

use serde_json::{Map, json};
use swsieve_formats::{IdRule, written_id};

use super::samples::Samples;
use crate::reads::Fields;

pub struct Tally<'a> {
    names: &'a [String],
    /// For each sample, its reads or pairs, and the bases written.
    counts: Vec<[u64; 2]>,
}

impl<'a> Tally<'a> {
    pub fn new(samples: &'a Samples) -> Self {
        Self { names: &samples.names, counts: vec![[0; 2]; samples.names.len()] }
    }

    pub fn count(&mut self, sample: usize, mate: usize, letters: usize) {
        let [reads, bases] = &mut self.counts[sample];
        (*reads, *bases) = (*reads + u64::from(mate == 0), *bases + letters as u64);
    }

    pub fn add(&mut self, other: &Self) {
        let sums = self.counts.as_flattened_mut().iter_mut();
        sums.zip(other.counts.as_flattened()).for_each(|(sum, more)| *sum += more);
    }

    fn reads(&self) -> u64 {
        self.counts.iter().map(|[reads, _]| reads).sum()
    }

    pub fn table(&self) -> String {
        let all = self.reads().max(1) as f64;
        let row = |(name, &[reads, bases]): (&String, &[u64; 2])| {
            let (name, share) = (written_id(name, IdRule::Cell), 100.0 * reads as f64 / all);
            format!("\n{name}\t{reads}\t{share:.2}\t{bases}")
        };
        let rows: String = self.names.iter().zip(&self.counts).map(row).collect();
        format!("sample\treads\tpercent\tbases{rows}")
    }

    /// In MultiQC's format for custom content, as a bar graph. Each input gets a section of its own.
    pub fn json(&self, input: &str) -> Fields {
        let id =
            format!("swsieve_demux_{}", input.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        let samples = || self.names.iter().zip(&self.counts);
        let data: Map<_, _> =
            samples().map(|(name, [reads, _])| (name.clone(), json!({"reads": reads}))).collect();
        let rows = samples()
            .map(|(name, [reads, bases])| json!({"name": name, "reads": reads, "bases": bases}));
        vec![
            ("reads", json!(self.reads())),
            ("samples", rows.collect()),
            ("id", json!(id)),
            ("section_name", json!(format!("swsieve demux: {input}"))),
            ("description", json!("Reads, or pairs, by the sample that their barcodes name.")),
            ("plot_type", json!("bargraph")),
            (
                "pconfig",
                json!({"id": format!("{id}_plot"), "title": "swsieve demux: reads", "cpswitch": false}),
            ),
            ("data", data.into()),
        ]
    }
}
