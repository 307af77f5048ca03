//! Every kernel on a few shapes of work.

use std::io::Write;

use swsieve_kernels::cell::rve::Variant;
use swsieve_proto::{Alphabet, Kernel, Mode};

use super::{
    Bench, Subject, Table, figure,
    workload::{Shape, Workload, timed},
};
use crate::{Error, aligner::prune::Pruning};

const TEXTS: Shape = Shape::PAPER;
const PROTEINS: Shape =
    Shape { alphabet: Alphabet::Protein, gaps: (11, 1), query_len: 400, target_len: 400, ..TEXTS };
const PAIRS: Shape = Shape { query_len: 1024, ..TEXTS };

const SCREENS: [(&str, Shape); 6] = [
    ("texts", TEXTS),
    ("all scores", Shape { threshold: 1, ..TEXTS }),
    ("cheap gaps", Shape { gaps: (5, 1), ..TEXTS }),
    ("barcodes", Shape { queries: 12, query_len: 24, target_len: 4000, threshold: 30, ..TEXTS }),
    ("adapters", Shape { queries: 4, query_len: 33, target_len: 100, threshold: 30, ..TEXTS }),
    ("proteins", Shape { queries: 4, threshold: 60, ..PROTEINS }),
];

const ALIGNMENTS: [(&str, Shape); 4] = [
    ("reads", Shape { query_len: 150, target_len: 150, ..TEXTS }),
    ("affine gaps", PAIRS),
    ("linear gaps", Shape { gaps: (0, 4), ..PAIRS }),
    ("proteins", PROTEINS),
];

/// The work doubles until a call takes this long, and the speed has stopped rising.
const ENOUGH_SECONDS: f64 = 0.02;
const MOST_LETTERS: usize = 1 << 27;
const REPEATS: usize = 5;

/// One row of a table.
#[derive(Clone, Copy)]
enum Method {
    Scan(Kernel),
    Pairs(Kernel),
    /// A variant, and the kernel under which it is listed.
    Expanded(Variant, Kernel),
}

impl Bench {
    /// Writes each kernel's speed on each device.
    pub fn kernels(&self, out: &mut dyn Write) -> Result<(), Error> {
        let kernels = [Kernel::Scalar, Kernel::Wordwise, Kernel::Bpbc, Kernel::Auto];
        let listed_as = [Kernel::Auto, Kernel::Rve2, Kernel::Rve2, Kernel::Rve3, Kernel::Rve3];
        let expanded = Variant::ALL.into_iter().zip(listed_as);
        let for_pairs: Vec<_> = (kernels[..3].iter().map(|&kernel| Method::Pairs(kernel)))
            .chain(expanded.map(|(variant, kernel)| Method::Expanded(variant, kernel)))
            .collect();
        write_legend(out).map_err(Error::Write)?;
        for subject in &self.subjects {
            self.table(subject, "screen", &SCREENS, &kernels.map(Method::Scan), out)?;
            self.table(subject, "align", &ALIGNMENTS, &for_pairs, out)?;
        }
        Ok(())
    }

    fn table(
        &self,
        subject: &Subject,
        command: &str,
        shapes: &[(&str, Shape)],
        methods: &[Method],
        out: &mut dyn Write,
    ) -> Result<(), Error> {
        let mut workloads: Vec<_> = shapes.iter().map(|&(_, shape)| Workload::new(shape)).collect();
        let takes = |work: &Workload, kernel| {
            self.times(kernel)
                && subject.device().accepts(&work.scoring, Mode::Local, kernel).is_ok()
        };
        let methods: Vec<_> =
            methods.iter().filter(|row| takes(&workloads[0], row.kernel())).collect();
        if methods.is_empty() {
            return Ok(());
        }
        let headings: Vec<_> = ["kernel"].into_iter().chain(shapes.iter().map(|s| s.0)).collect();
        let title = format!("`{command}` on {}, GCUPS:", self.title(subject));
        let mut table = Table::start(out, &title, &headings)?;
        for method in methods {
            let mut cells = Vec::new();
            for work in &mut workloads {
                let speed = takes(work, method.kernel())
                    .then(|| self.pool.install(|| method.gcups(subject, work)));
                cells.push(figure(speed.transpose().map_err(Error::Device)?));
            }
            table.row(method.name(), cells)?;
        }
        Ok(())
    }
}

impl Method {
    fn kernel(self) -> Kernel {
        let (Self::Scan(kernel) | Self::Pairs(kernel) | Self::Expanded(_, kernel)) = self;
        kernel
    }

    fn name(self) -> &'static str {
        match self {
            Self::Expanded(variant, _) => variant.name(),
            _ => self.kernel().as_str(),
        }
    }

    fn seconds(self, subject: &Subject, work: &mut Workload, count: usize) -> Result<f64, String> {
        let device = subject.device();
        match self {
            Self::Scan(kernel) => work.with_scan(count, kernel, |scan| timed(|| device.scan(scan))),
            Self::Pairs(kernel) => work.with_pairs(count, |scoring, pairs| {
                timed(|| {
                    device.score_pairs(
                        scoring,
                        Mode::Local,
                        kernel,
                        pairs,
                        Default::default(),
                        Pruning::OFF,
                    )
                })
            }),
            Self::Expanded(variant, _) => work.with_pairs(count, |scoring, pairs| {
                timed(|| subject.score_expanded(scoring, variant, pairs))
            }),
        }
    }

    fn gcups(self, subject: &Subject, work: &mut Workload) -> Result<f64, String> {
        let Shape { queries, query_len, target_len, .. } = work.shape;
        let queries = if matches!(self, Self::Scan(_)) { queries } else { 1 };
        let mut fastest = |count, runs| {
            (0..runs).try_fold(f64::MAX, |least, _| {
                self.seconds(subject, work, count).map(|seconds| seconds.min(least))
            })
        };
        // The first run of each size allocates, and on a GPU may load a module.
        let (mut count, mut seconds) = (1, fastest(1, 2)?);
        while count * (query_len + target_len) < MOST_LETTERS {
            let before = seconds;
            count *= 2;
            seconds = fastest(count, 2)?;
            let has_idle_lanes = self.kernel() == Kernel::Bpbc && count < 1024;
            if seconds > ENOUGH_SECONDS && seconds > 1.8 * before && !has_idle_lanes {
                break;
            }
        }
        let cells = count * queries * query_len * target_len;
        Ok(cells as f64 / seconds.min(fastest(count, REPEATS)?) / 1e9)
    }
}

fn write_legend(out: &mut dyn Write) -> std::io::Result<()> {
    writeln!(
        out,
        "GCUPS are billions of matrix cells a second. These are local scores of random sequences,\n\
         with copies to a GPU but without reading, traceback or writing; the best of several runs.\n"
    )?;
    let describe = |shape: &Shape| {
        let scores = if shape.alphabet == Alphabet::Dna { "2, -3" } else { "BLOSUM62" };
        let Shape { query_len, target_len, gaps: (open, extend), .. } = shape;
        format!("{query_len} x {target_len} letters, {scores}, gap {open} + {extend}k")
    };
    for (name, shape) in &SCREENS {
        let (sizes, Shape { queries, threshold, .. }) = (describe(shape), shape);
        writeln!(out, "- screen, {name}: {sizes}; queries: {queries}, min_score: {threshold}")?;
    }
    for (name, shape) in &ALIGNMENTS {
        writeln!(out, "- align, {name}: {}", describe(shape))?;
    }
    Ok(())
}
