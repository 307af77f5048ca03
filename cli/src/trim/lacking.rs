//! The options of cutadapt that `trim` does not have. They are parsed, to be refused by name.

use clap::{Arg, ArgAction, ArgMatches, Command, Error};

use crate::failure::Failure;

/// Each with its spellings between bars.
const WITH_A_VALUE: &str = "-b|--anywhere -B --action -l|--length -L --length-tag --strip-suffix \
    -x|--prefix -y|--suffix --rename --max-n --max-expected-errors|--max-ee \
    --max-average-error-rate|--max-aer --report --compression-level --info-file --info-file-paired \
    -r|--rest-file --wildcard-file --too-short-output --too-long-output --untrimmed-output \
    --untrimmed-paired-output --too-short-paired-output --too-long-paired-output --gc-content \
    --buffer-size";
const FLAGS: &str = "--debug --match-read-wildcards -N|--no-match-adapter-wildcards --poly-a \
    --trim-n -z|--zero-cap --discard-casava --fasta --pair-adapters --no-trim --mask-adapter -Z";

/// Those that were given.
pub struct Lacking(Vec<&'static str>);

impl Lacking {
    pub fn refuse(&self) -> Result<(), Failure> {
        if self.0.is_empty() {
            return Ok(());
        }
        Err(Failure::usage(format!(
            "trim does not have cutadapt's {}; swsieve trim --help lists what it has",
            self.0.join(" or ").replace('|', "/")
        )))
    }
}

fn hidden(spellings: &'static str) -> Arg {
    spellings.split('|').fold(Arg::new(spellings).hide(true), |arg, spelling| {
        match spelling.strip_prefix("--") {
            Some(long) if arg.get_long().is_some() => arg.alias(long),
            Some(long) => arg.long(long),
            None => arg.short(spelling.chars().last()),
        }
    })
}

impl clap::Args for Lacking {
    fn augment_args(command: Command) -> Command {
        let with_a_value = |arg: Arg| arg.action(ArgAction::Append).allow_hyphen_values(true);
        let flag = |arg: Arg| arg.action(ArgAction::Append).num_args(0).default_missing_value("");
        command
            .args(WITH_A_VALUE.split_whitespace().map(hidden).map(with_a_value))
            .args(FLAGS.split_whitespace().map(hidden).map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Lacking {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let all = WITH_A_VALUE.split_whitespace().chain(FLAGS.split_whitespace());
        Ok(Self(all.filter(|id| matches.contains_id(id)).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}
