//! An adapter, from cutadapt's notation.

use swsieve_proto::{Adapter as Place, Params};

const MOST_REPEATS: usize = 10_000;

/// The end of a read that goes with an adapter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Front,
    Back,
}

/// How far a copy may differ from its adapter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// A rate, or from 1 on a count.
    pub edits: f64,
    pub min_overlap: u32,
    pub allows_gaps: bool,
}

/// One sequence, or two that are linked.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub name: String,
    /// By [`End`]. At least one is there.
    pub parts: [Option<Part>; 2],
}

#[derive(Clone, Debug)]
pub struct Part {
    /// IUPAC codes in upper case.
    pub letters: Vec<u8>,
    pub place: Place,
    pub tolerance: Tolerance,
    /// Whether a linked adapter counts as absent without it.
    pub is_required: bool,
}

impl Tolerance {
    pub fn checked(self) -> Result<Self, String> {
        let Self { edits, min_overlap, .. } = self;
        if !((0.0..1.0).contains(&edits) || f64::from(edits as u32) == edits) {
            return Err(format!(
                "the error rate must be from 0 to 1, or a whole number, not {edits}"
            ));
        }
        if min_overlap == 0 {
            return Err("the overlap must be at least 1".into());
        }
        Ok(self)
    }

    /// Changed by settings such as `e=0.2;o=5`.
    pub fn with(mut self, settings: &str) -> Result<Self, String> {
        for setting in settings.split(';').map(str::trim).filter(|setting| !setting.is_empty()) {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            let (value, no_number) = (value.trim(), format!("`{setting}` needs a number"));
            match key.trim() {
                "e" | "error_rate" | "max_error_rate" | "max_errors" => {
                    self.edits = value.parse().or(Err(no_number))?;
                }
                "o" | "min_overlap" => self.min_overlap = value.parse().or(Err(no_number))?,
                "indels" | "noindels" => self.allows_gaps = key == "indels",
                "required" | "optional" => return Err(format!("`{key}` is for linked adapters")),
                "anywhere" | "rightmost" => return Err(format!("trim does not have `{key}`")),
                _ => return Err(format!("`{key}` is not one of e, o, indels and noindels")),
            }
        }
        self.checked()
    }
}

impl Adapter {
    /// `end` is that of the option that gave it.
    pub fn parse(text: &str, end: End, usual: Tolerance) -> Result<Self, String> {
        let (name, text) = match text.split_once('=') {
            Some((name, rest)) if !name.contains(';') => (name.trim(), rest),
            _ => ("", text),
        };
        let lone = |text, end| Part::parse(text, end, usual, None).map(Some);
        let parts = match (text.split_once("..."), end) {
            (Some(("", _)), End::Front) => return Err("a 5' adapter cannot start with ...".into()),
            (Some(("", back)), End::Back) => [None, lone(back, End::Back)?],
            (Some((front, "")), _) => [lone(front, End::Front)?, None],
            (Some((front, back)), _) => {
                let part = |text, own| Part::parse(text, own, usual, Some(end)).map(Some);
                [part(front, End::Front)?, part(back, End::Back)?]
            }
            (None, End::Front) => [lone(text, end)?, None],
            (None, End::Back) => [None, lone(text, end)?],
        };
        Ok(Self { name: name.into(), parts })
    }

    /// The part that is sought in the read as it is.
    pub fn first(&self) -> &Part {
        self.parts.iter().flatten().next().expect("an adapter has a part")
    }

    /// Its parts, if it has two.
    pub fn linked(&self) -> Option<(&Part, &Part)> {
        self.parts[0].as_ref().zip(self.parts[1].as_ref())
    }
}

impl Part {
    /// `link` is the end of the option that gave its adapter, if that is linked.
    fn parse(text: &str, end: End, usual: Tolerance, link: Option<End>) -> Result<Self, String> {
        let (text, settings) = text.split_once(';').unwrap_or((text, ""));
        let text = text.trim();
        let (place, text) = match (end, text.strip_prefix('^'), text.strip_suffix('$')) {
            (End::Front, _, Some(_)) => return Err("a 5' adapter is anchored by ^, not $".into()),
            (End::Back, Some(_), _) => return Err("a 3' adapter is anchored by $, not ^".into()),
            (End::Front, Some(rest), _) => (Place::Prefix, rest),
            (End::Back, _, Some(rest)) => (Place::Suffix, rest),
            (End::Front, ..) => (Place::Front, text),
            (End::Back, ..) => (Place::Back, text),
        };
        let is_need = |word: &&str| link.is_some() && ["required", "optional"].contains(word);
        let (needs, settings): (Vec<_>, Vec<_>) =
            settings.split(';').map(str::trim).partition(is_need);
        let mut part = Self {
            letters: letters(text)?,
            place,
            tolerance: usual.with(&settings.join(";"))?,
            is_required: link == Some(End::Front),
        };
        part.is_required |= part.is_anchored();
        part.is_required = needs.last().map_or(part.is_required, |need| *need == "required");
        Ok(part)
    }

    pub fn is_anchored(&self) -> bool {
        matches!(self.place, Place::Prefix | Place::Suffix)
    }

    pub fn end(&self) -> End {
        if matches!(self.place, Place::Front | Place::Prefix) { End::Front } else { End::Back }
    }

    /// The most edits for each letter that is not N.
    pub fn rate(&self) -> f64 {
        let called = self.letters.iter().filter(|&&letter| letter != b'N').count();
        let edits = self.tolerance.edits;
        if edits < 1.0 { edits } else { edits / called as f64 }
    }

    /// Whether cutadapt would try it on a read. Anchored, it is cut into one more piece than it may
    /// have edits, and one must lie whole within as many letters of the read's end as the adapter has.
    /// Only a copy with extra letters can fail that.
    pub fn is_tried_on(&self, read: &[u8]) -> bool {
        let (mut letters, len) = (self.letters.clone(), self.letters.len());
        let window: Vec<u8> = match self.place {
            Place::Prefix => {
                letters.reverse();
                read.iter().take(len).rev().copied().collect()
            }
            Place::Suffix => read[read.len().saturating_sub(len)..].to_vec(),
            _ => return true,
        };
        let (count, mut rest) = ((self.rate() * len as f64) as usize + 1, &letters[..]);
        (1..=count).rev().any(|left| {
            let piece;
            (piece, rest) = rest.split_at(rest.len().div_ceil(left));
            let fits = |bases: &[u8]| piece.iter().zip(bases).all(|(&a, &b)| stands_for(a, b));
            piece.is_empty() || window.windows(piece.len()).any(fits)
        })
    }

    /// Those of the screen that finds it.
    pub fn params(&self) -> Params {
        let (mut params, Tolerance { edits, min_overlap, allows_gaps }) =
            (Params::default(), self.tolerance);
        params.adapter = Some(self.place);
        params.min_overlap = (!self.is_anchored()).then_some(min_overlap);
        *if allows_gaps { &mut params.max_edits } else { &mut params.max_mismatches } = Some(edits);
        params
    }
}

fn stands_for(code: u8, base: u8) -> bool {
    // Each code's place has a bit for each of its bases.
    let bases = |letter| b".ACMGRSVTWYHKDBN".iter().position(|&own| own == letter).unwrap_or(0);
    let base = bases(if base | 0x20 == b'u' { b'T' } else { base.to_ascii_uppercase() });
    base.is_power_of_two() && bases(code) & base != 0
}

/// With `A{10}` written out.
fn letters(text: &str) -> Result<Vec<u8>, String> {
    let (mut letters, mut rest) = (Vec::new(), text.chars());
    while let Some(letter) = rest.next() {
        match letter.to_ascii_uppercase() {
            'U' => letters.push(b'T'),
            'I' => letters.push(b'N'),
            code if "ACGTRYSWKMBDHVN".contains(code) => letters.push(code as u8),
            'X' => {
                return Err("trim does not have X, which keeps an adapter at a read's end".into());
            }
            '{' => {
                let (count, after) = rest.as_str().split_once('}').unwrap_or_default();
                let count = count.parse().ok().filter(|&count| count <= MOST_REPEATS);
                let repeated = letters.pop().zip(count).ok_or("a repeat is written as in A{10}")?;
                letters.extend(std::iter::repeat_n(repeated.0, repeated.1));
                rest = after.chars();
            }
            _ => return Err(format!("`{letter}` is not a nucleotide code")),
        }
    }
    if letters.iter().all(|&letter| letter == b'N') {
        return Err("an adapter needs a letter that is not N".into());
    }
    Ok(letters)
}
