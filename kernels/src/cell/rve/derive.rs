//! The build script. It derives the equations of recursive variable expansion, by running the
//! recurrence over a block with sets of paths in place of scores, and writes them as Rust.

use std::{
    collections::{BTreeMap, BTreeSet},
    env, fs,
    path::PathBuf,
};

/// Where a path enters the block.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Source {
    /// A neighbour's score, which is never negative: a field of `Ports`, and an index.
    Score(&'static str, usize),
    /// The gap score that a neighbour hands in.
    Gap(&'static str, usize),
    /// The score of the neighbour at the corner.
    Corner,
    /// A local alignment may start anywhere.
    Floor,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Path {
    source: Source,
    /// The cells that it enters by a diagonal step.
    steps: Vec<(usize, usize)>,
    opens: usize,
    extends: usize,
}

impl Path {
    /// Whether it scores at least as much as `other`, whatever the letters and costs.
    fn beats(&self, other: &Self) -> bool {
        let above_floor = matches!(self.source, Source::Score(..) | Source::Corner);
        (self.source == other.source || (above_floor && other.source == Source::Floor))
            && self.steps == other.steps
            && self.opens <= other.opens
            && self.extends <= other.extends
    }
}

/// The maximum over some paths.
#[derive(Clone, Default)]
struct Paths(BTreeSet<Path>);

impl Paths {
    fn from(source: Source) -> Self {
        Self([Path { source, steps: Vec::new(), opens: 0, extends: 0 }].into())
    }

    fn max(&self, other: &Self) -> Self {
        let all = &self.0 | &other.0;
        let is_needed = |path: &&Path| !all.iter().any(|rival| rival != *path && rival.beats(path));
        Self(all.iter().filter(is_needed).cloned().collect())
    }

    fn then(&self, step: Option<(usize, usize)>, opens: usize, extends: usize) -> Self {
        let longer = self.0.iter().map(|path| Path {
            source: path.source,
            steps: path.steps.iter().copied().chain(step).collect(),
            opens: path.opens + opens,
            extends: path.extends + extends,
        });
        Self(longer.collect())
    }
}

/// Each output of a block, by its name in `Ports`.
fn expand(side: usize, affine: bool) -> Vec<(String, Paths)> {
    let sides = ["horizontal", "vertical"];
    let inputs = |source: fn(&'static str, usize) -> Source| {
        sides.map(|name| (0..side).map(|at| Paths::from(source(name, at))).collect::<Vec<_>>())
    };
    let ([mut above, mut left], [mut insertions, mut deletions]) =
        (inputs(Source::Score), inputs(Source::Gap));
    let (mut corner, mut best) = (Paths::from(Source::Corner), Paths::default());
    for row in 0..side {
        let mut diagonal = std::mem::replace(&mut corner, left[row].clone());
        for column in 0..side {
            let stepped = diagonal.then(Some((row, column)), 0, 0);
            let gap = match affine {
                true => insertions[column].max(&deletions[row]),
                false => above[column].max(&left[row]).then(None, 0, 1),
            };
            let score = stepped.max(&gap).max(&Paths::from(Source::Floor));
            for gap in [&mut insertions[column], &mut deletions[row]] {
                *gap = gap.then(None, 0, 1).max(&score.then(None, 1, 1));
            }
            // No best alignment ends in a gap.
            best = best.max(&stepped);
            diagonal = std::mem::replace(&mut above[column], score.clone());
            left[row] = score;
        }
    }
    let mut outputs = vec![("single".to_owned(), best)];
    let kinds = [("scores", [above, left]), ("gaps", [insertions, deletions])];
    for (kind, both) in kinds.into_iter().take(1 + usize::from(affine)) {
        for (name, values) in sides.iter().zip(both) {
            let named = |(at, paths)| (format!("{name}.{kind}[{at}]"), paths);
            outputs.extend(values.into_iter().enumerate().map(named));
        }
    }
    outputs
}

/// Statements that compute each expression once.
#[derive(Default)]
struct Code(Vec<String>);

impl Code {
    fn apply(&mut self, a: &str, method: &str, b: &str) -> String {
        format!("v{}", place(&mut self.0, format!("{a}.{method}({b})")))
    }

    /// Combines `values` in a balanced tree. There is no result if there are none.
    fn reduce(&mut self, method: &str, values: &[String]) -> Option<String> {
        if values.len() < 2 {
            return values.first().cloned();
        }
        let (a, b) = values.split_at(values.len() / 2);
        let (a, b) = (self.reduce(method, a)?, self.reduce(method, b)?);
        Some(self.apply(&a, method, &b))
    }

    /// The best of some paths, their sources aside.
    fn coefficient(&mut self, paths: &[&Path]) -> String {
        let mut by_cost = BTreeMap::<_, Vec<_>>::new();
        for path in paths {
            let steps = path.steps.iter().map(|(row, column)| format!("x[{row}][{column}]"));
            let sum = self.reduce("add", &steps.collect::<Vec<_>>());
            by_cost.entry((path.opens, path.extends)).or_default().push(sum.unwrap_or(ZERO.into()));
        }
        let mut terms = Vec::new();
        for ((opens, extends), sums) in by_cost {
            let mut costs = vec!["costs.first".to_owned(); opens];
            costs.resize(extends, "costs.further".to_owned());
            let parts = [self.reduce("max", &sums), self.reduce("add", &costs)];
            let parts: Vec<_> = parts.into_iter().flatten().filter(|part| part != ZERO).collect();
            terms.push(self.reduce("add", &parts).unwrap_or(ZERO.into()));
        }
        self.reduce("max", &terms).unwrap_or(ZERO.into())
    }

    fn statements(&self) -> String {
        self.0.iter().enumerate().map(|(at, value)| format!("let v{at} = {value};\n")).collect()
    }
}

const ZERO: &str = "costs.zero";

/// The index of `item`, which is added if it is new.
fn place(list: &mut Vec<String>, item: String) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

fn equations(side: usize, affine: bool) -> String {
    let (mut early, mut late) = (Code::default(), Code::default());
    let (mut coefficients, mut assignments) = (Vec::new(), String::new());
    for (output, Paths(paths)) in expand(side, affine) {
        let paths: Vec<&Path> = paths.iter().collect();
        // Inputs that share a coefficient share its addition.
        let (mut inputs, mut terms) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for paths in paths.chunk_by(|a, b| a.source == b.source) {
            let coefficient = if paths.iter().all(|path| path.steps.is_empty()) {
                late.coefficient(paths)
            } else {
                format!("c[{}]", place(&mut coefficients, early.coefficient(paths)))
            };
            let input = match paths[0].source {
                Source::Score(name, at) => format!("inputs.{name}.scores[{at}]"),
                Source::Gap(name, at) => format!("inputs.{name}.gaps[{at}]"),
                Source::Corner => "inputs.single".to_owned(),
                Source::Floor => {
                    terms.push(coefficient);
                    continue;
                }
            };
            inputs.entry(coefficient).or_default().push(input);
        }
        for (coefficient, inputs) in inputs {
            let parts = late.reduce("max", &inputs).into_iter().chain([coefficient]);
            terms
                .extend(late.reduce("add", &parts.filter(|part| part != ZERO).collect::<Vec<_>>()));
        }
        let value = late.reduce("max", &terms).expect("every output has a path");
        assignments += &format!("outputs.{output} = {value};\n");
    }
    let (count, coefficients) = (coefficients.len(), coefficients.join(", "));
    let (early, late) = (early.statements(), late.statements());
    format!(
        "impl Equations<{side}> for Block<{side}, {affine}> {{
const AFFINE: bool = {affine};
type Coefficients<L: Lanes> = [L; {count}];
#[inline(always)]
fn coefficients<L: Lanes>(costs: &FusedGaps<L>, x: &[[L; {side}]; {side}]) -> [L; {count}] {{
{early}[{coefficients}]
}}
#[inline(always)]
fn outputs<L: Lanes>(costs: &FusedGaps<L>, c: &[L; {count}], inputs: &Ports<L, {side}>) -> Ports<L, {side}> {{
{late}let mut outputs = *inputs;
{assignments}outputs
}}
}}
"
    )
}

fn main() {
    let blocks = [(2, false), (2, true), (3, false), (3, true)];
    let source: String = blocks.map(|(side, affine)| equations(side, affine)).concat();
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(folder.join("equations.rs"), source).expect("OUT_DIR is writable");
    println!("cargo::rerun-if-changed=src/cell/rve/derive.rs");
}
