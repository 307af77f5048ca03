//! The options that give adapters. Their order settles ties, so they are kept in one list.

use std::{
    fs::File,
    path::{Path, PathBuf},
};

use clap::{Arg, ArgAction, ArgMatches, Command, Error};
use swsieve_formats::{Keep, Reader, read_text};

use super::adapter::{Adapter, End, Tolerance};
use crate::failure::Failure;

/// The flag, its long name, the mate, the end, and the help.
const OPTIONS: [(&str, Option<&str>, usize, End, &str); 4] = [
    ("a", Some("adapter"), 0, End::Back, "A 3' adapter: cut it and all that follows"),
    ("g", Some("front"), 0, End::Front, "A 5' adapter: cut it and all before it"),
    ("A", None, 1, End::Back, "A 3' adapter of second reads"),
    ("G", None, 1, End::Front, "A 5' adapter of second reads"),
];

pub struct Given(Vec<Entry>);

struct Entry {
    flag: &'static str,
    mate: usize,
    end: End,
    text: String,
}

impl Given {
    pub fn has_second(&self) -> bool {
        self.0.iter().any(|entry| entry.mate == 1)
    }

    /// Each mate's adapters, and the files that some came from. One with no name gets a number.
    pub fn read(&self, usual: Tolerance) -> Result<([Vec<Adapter>; 2], Vec<PathBuf>), Failure> {
        let (mut adapters, mut files) = ([Vec::new(), Vec::new()], Vec::new());
        for Entry { flag, mate, end, text } in &self.0 {
            let refuse = |cause| Failure::usage(format!("-{flag} {text}: {cause}"));
            let anchors = [("file:", "", ""), ("^file:", "^", ""), ("file$:", "", "$")];
            let in_file = |(start, before, after)| Some((text.strip_prefix(start)?, before, after));
            let Some((rest, before, after)) = anchors.into_iter().find_map(in_file) else {
                let hint = |cause| match Path::new(text).is_file() {
                    true => format!("{cause}. To read that file, write file:{text}"),
                    false => cause,
                };
                adapters[*mate]
                    .push(Adapter::parse(text, *end, usual).map_err(hint).map_err(refuse)?);
                continue;
            };
            let (path, settings) = rest.split_once(';').unwrap_or((rest, ""));
            let tolerance = usual.with(settings).map_err(refuse)?;
            for (name, text) in records(path)? {
                let adapter = Adapter::parse(&format!("{before}{text}{after}"), *end, tolerance)
                    .map_err(|cause| Failure::run(format!("{path}, {name}: {cause}")))?;
                adapters[*mate].push(Adapter { name, ..adapter });
            }
            files.extend(Path::new(path).is_file().then(|| path.into()));
        }
        let unnamed = adapters.iter_mut().flatten().filter(|adapter| adapter.name.is_empty());
        unnamed.zip(1..).for_each(|(adapter, number)| adapter.name = format!("{number}"));
        Ok((adapters, files))
    }
}

/// Names and adapters. In FASTA those may have all the marks that they have on the command line.
fn records(path: &str) -> Result<Vec<(String, String)>, Failure> {
    let failed = |error| Failure::run(format!("{path}: {error}"));
    let is_file = Path::new(path).is_file();
    let (mut records, text) = (Vec::<(String, String)>::new(), read_text(Path::new(path)));
    let lines = text.as_deref().unwrap_or_default().split(['\n', '\r']).map(str::trim);
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match (line.strip_prefix('>'), records.last_mut()) {
            (Some(header), _) => {
                records.push((header.split_whitespace().take(1).collect(), String::new()));
            }
            (None, Some((_, text))) => text.push_str(line),
            (None, None) => break,
        }
    }
    if records.is_empty() {
        let batch = match is_file {
            true => {
                Reader::new(File::open(path).map_err(failed)?, path, Keep::default()).read_all()
            }
            false => {
                Reader::new(text.map_err(failed)?.as_bytes(), path, Keep::default()).read_all()
            }
        }?;
        let text = |letters| String::from_utf8_lossy(letters).into_owned();
        records.extend(batch.records().map(|record| (record.id.into(), text(record.letters))));
    }
    if records.is_empty() {
        return Err(Failure::run(format!("{path}: there are no adapters")));
    }
    Ok(records)
}

impl clap::Args for Given {
    fn augment_args(command: Command) -> Command {
        command.args(OPTIONS.map(|(flag, long, _, _, help)| {
            let arg = Arg::new(flag).short(flag.chars().next()).action(ArgAction::Append);
            let arg = arg.value_name("ADAPTER").help(help).help_heading("Adapters");
            long.into_iter().fold(arg, Arg::long)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut entries = Vec::new();
        for (flag, _, mate, end, _) in OPTIONS {
            let texts = matches.get_many::<String>(flag).into_iter().flatten().cloned();
            let places = matches.indices_of(flag).into_iter().flatten();
            entries.extend(places.zip(texts.map(|text| Entry { flag, mate, end, text })));
        }
        entries.sort_by_key(|(place, _)| *place);
        Ok(Self(entries.into_iter().map(|(_, entry)| entry).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}
