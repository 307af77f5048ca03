//! Primer pairs, from a table's rows or from the primers' names.

use std::collections::HashMap;

use swsieve_formats::{Batch, Record, Sheet, SheetRow};

use crate::failure::Failure;

/// The pairs, and their primers as queries.
pub struct Primers {
    /// Each sequence once, however many pairs have it.
    pub batch: Batch,
    pub pairs: Vec<Pair>,
    places: HashMap<Vec<u8>, usize>,
}

pub struct Pair {
    pub name: String,
    /// Places in the batch. A tiling scheme may have several primers on one side.
    pub primers: Vec<(Role, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Forward,
    Reverse,
}

const ROLES: [Role; 2] = [Role::Forward, Role::Reverse];

impl Role {
    fn of_word(word: &str) -> Option<Self> {
        match word.to_lowercase().as_str() {
            "f" | "fw" | "fwd" | "for" | "forward" | "left" => Some(Self::Forward),
            "r" | "rv" | "rev" | "reverse" | "right" => Some(Self::Reverse),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        if self == Self::Forward { "forward" } else { "reverse" }
    }
}

impl Primers {
    /// From the sheet that messages call `origin`.
    pub fn new(mut sheet: Sheet, origin: &str) -> Result<Self, Failure> {
        let refuse = |cause: String| Err(Failure::run(format!("{origin}: {cause}")));
        let mut primers =
            Self { batch: Batch::new(origin), pairs: Vec::new(), places: HashMap::new() };
        // The reader has warned of these.
        sheet.rows.retain(|row| row.sequences.iter().any(|letters| !letters.is_empty()));
        let paired = match sheet.headings.len() {
            _ if sheet.rows.is_empty() => Err("there are no primers".into()),
            1 => primers.pair_by_names(&sheet.rows),
            _ => primers.pair_by_rows(&sheet),
        };
        if let Err(cause) = paired {
            return refuse(cause);
        }
        for Pair { name, primers } in &primers.pairs {
            let lacks = |role: &Role| primers.iter().all(|primer| primer.0 != *role);
            if let Some(role) = ROLES.into_iter().find(lacks) {
                return refuse(format!(
                    "the pair `{name}` has no {} primer; {ADVICE}",
                    role.name()
                ));
            }
        }
        Ok(primers)
    }

    fn add(&mut self, pair: usize, role: Role, id: &str, letters: &[u8]) {
        let (letters, next) = (letters.to_ascii_uppercase(), self.batch.len());
        let place = *self.places.entry(letters.clone()).or_insert(next);
        if place == next {
            self.batch.push(Record { id, letters: &letters, qualities: None });
        }
        self.pairs[pair].primers.push((role, place));
    }

    fn start_pair(&mut self, name: &str) -> usize {
        self.pairs.push(Pair { name: name.into(), primers: Vec::new() });
        self.pairs.len() - 1
    }

    fn pair_by_rows(&mut self, Sheet { headings, rows }: &Sheet) -> Result<(), String> {
        let headed = |role| {
            let has_role =
                |&at: &usize| split_name(&headings[at]).is_some_and(|name| name.1 == role);
            Some((0..headings.len()).filter(has_role).collect::<Vec<_>>())
                .filter(|all| all.len() == 1)
        };
        let columns = match ROLES.map(headed) {
            [Some(forward), Some(reverse)] => [forward[0], reverse[0]],
            _ if headings.len() == 2 => [0, 1],
            _ => {
                return Err(format!(
                    "{} columns hold sequences; name the forward and the reverse primers' as \
                     --sequence-column FORWARD,REVERSE",
                    headings.len()
                ));
            }
        };
        for SheetRow { name, sequences } in rows {
            let pair = self.start_pair(name);
            for (role, letters) in ROLES.into_iter().zip(columns.map(|column| &sequences[column])) {
                if !letters.is_empty() {
                    self.add(pair, role, &format!("{name}_{}", role.name()), letters);
                }
            }
        }
        Ok(())
    }

    fn pair_by_names(&mut self, rows: &[SheetRow]) -> Result<(), String> {
        let mut names: Vec<_> = rows.iter().map(|row| split_name(&row.name)).collect();
        // Two primers are a pair, even if they are called 515F and 806R.
        if let [first, second] = rows {
            let roles = match &names[..] {
                [Some(a), Some(b)] if a.1 == b.1 || (a.0 == b.0 && !a.0.is_empty()) => None,
                [Some((_, Role::Reverse)), _] | [_, Some((_, Role::Forward))] => {
                    Some([Role::Reverse, Role::Forward])
                }
                _ => Some(ROLES),
            };
            let name = format!("{}_{}", first.name, second.name);
            names =
                roles.map_or(names, |roles| roles.map(|role| Some((name.clone(), role))).into());
        }
        let mut pairs = HashMap::new();
        for (row, name) in rows.iter().zip(names) {
            let (name, role) = name.ok_or_else(|| {
                format!("the name `{}` does not say which pair it belongs to; {ADVICE}", row.name)
            })?;
            let pair = *pairs.entry(name.clone()).or_insert_with(|| self.start_pair(&name));
            self.add(pair, role, &row.name, &row.sequences[0]);
        }
        Ok(())
    }
}

const ADVICE: &str = "give rows of name, forward primer and reverse primer, or name a pair's \
    primers alike but for _F and _R, or _LEFT and _RIGHT";

/// A primer's pair and role, from a name such as `nCoV_7_LEFT_alt0`, `gapdh-F2` or `coiR`.
fn split_name(name: &str) -> Option<(String, Role)> {
    const SEPARATORS: [char; 4] = ['_', '-', '.', ' '];
    let starts = name.match_indices(SEPARATORS).map(|(at, _)| at + 1).rev().chain([0]);
    let by_word = starts.into_iter().find_map(|start| {
        let word = name[start..].split(SEPARATORS).next()?;
        let role_word = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let (role, number) = (Role::of_word(role_word)?, &word[role_word.len()..]);
        // After the role comes only what tells alternatives apart.
        let stem = if start > 0 {
            &name[..start - 1]
        } else {
            name[word.len()..].trim_start_matches(SEPARATORS)
        };
        let parts: Vec<&str> = [stem, number].into_iter().filter(|part| !part.is_empty()).collect();
        Some((parts.join("_"), role))
    });
    let by_letter = |(letter, role)| Some((name.strip_suffix(letter)?.to_owned(), role));
    by_word.or_else(|| ['F', 'R'].into_iter().zip(ROLES).find_map(by_letter))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_its_pair_and_its_role() {
        for (name, pair, role) in [
            ("nCoV-2019_7_LEFT_alt0", "nCoV-2019_7", Role::Forward),
            ("v_12_RIGHT_1", "v_12", Role::Reverse),
            ("gapdh-F2", "gapdh_2", Role::Forward),
            ("rev.actin", "actin", Role::Reverse),
            ("coiR", "coi", Role::Reverse),
            ("Forward primer", "primer", Role::Forward),
        ] {
            assert_eq!(split_name(name), Some((pair.into(), role)));
        }
        assert_eq!(split_name("probe_1"), None);
    }
}
