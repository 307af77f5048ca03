//! Writes a run's hits to its destination, as one JSON object or in a format.

use std::{
    io::{self, BufWriter, Write},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use swsieve_engine::{default_db_size, lacks_db_size};
use swsieve_formats::{Batch, Columns, Layout, Row, Sink, Writer, WriterOptions, check_format};
use swsieve_proto::{
    Format, Params, Side, Summary,
    http::{LastLine, Output},
};

use super::{
    Destination, Run,
    reply::{Style, to_json},
    rows::{Keeper, every_column},
};
use crate::{error::ApiError, limits::Limit};

const BUFFER: usize = 1 << 16;

/// The end of a whole reply.
pub(crate) struct Ending {
    /// Its last bytes, which have not been written.
    pub bytes: Vec<u8>,
    pub content_type: &'static str,
    pub summary: Box<Summary>,
    /// With `any_format`, the letters in all the targets.
    pub target_letters: Option<u64>,
}

/// The shape of a reply. It is `described` if its hits show descriptions.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    Object {
        described: bool,
    },
    Stream {
        format: Format,
        last_line: bool,
        colour: bool,
        duplex: Option<bool>,
        described: bool,
    },
    /// Any format, to be chosen when a job's result is fetched.
    Kept,
}

pub(crate) fn media_type(format: Format) -> &'static str {
    if format == Format::Jsonl { "application/x-ndjson" } else { "text/plain; charset=utf-8" }
}

impl Form {
    /// The form of `any_format`, for which it has `params` ask for every field.
    pub fn kept(run: &Run, output: &Output, params: &mut Params) -> Result<Self, ApiError> {
        if matches!(run.destination, Destination::Client(_) | Destination::Memory(_)) {
            return Err(ApiError::parameter(
                "`any_format` is for jobs: send the header `Prefer: respond-async`",
            ));
        }
        if *output != Output::default() || params.columns.is_some() {
            return Err(ApiError::parameter(
                "with `any_format`, give `format` and `columns` when you fetch the result; \
                 `summary`, `color` and `duplex` do not apply",
            ));
        }
        params.columns = Some(every_column(params));
        Ok(Self::Kept)
    }

    pub fn new(output: &Output, params: &Params, as_object: bool) -> Result<Self, ApiError> {
        let described =
            [Side::Queries, Side::Targets].iter().any(|&side| Columns::describe(params, side));
        let Some(format) = output.format.or((!as_object).then_some(Format::Jsonl)) else {
            return Ok(Self::Object { described });
        };
        check_format(format, params).map_err(ApiError::parameter)?;
        let last_line = output.summary.unwrap_or(format == Format::Jsonl);
        Ok(Self::Stream {
            format,
            last_line,
            colour: output.color.unwrap_or(false),
            described,
            duplex: output.duplex,
        })
    }

    pub fn is_described(self) -> bool {
        match self {
            Self::Object { described } | Self::Stream { described, .. } => described,
            Self::Kept => true,
        }
    }

    pub fn shows_qualities(self) -> bool {
        self.is(Format::Sam) || matches!(self, Self::Kept)
    }

    fn is(self, wanted: Format) -> bool {
        matches!(self, Self::Stream { format, .. } if format == wanted)
    }

    /// Gives E-values their `db_size` where the command line would count it.
    pub fn count_database(self, params: &mut Params, letters: u64) {
        if lacks_db_size(params, self.is(Format::Blast6).then_some(Format::Blast6)) {
            default_db_size(params, letters);
        }
    }

    /// Refuses what cannot be written without the size of targets that are still to come.
    pub fn check_uncounted(self, params: &Params) -> Result<(), ApiError> {
        if self.is(Format::Blast6) && lacks_db_size(params, Some(Format::Blast6)) {
            return Err(ApiError::parameter(
                "the format blast6 needs E-values, and uploaded targets cannot be counted first: \
                 give their letters as `db_size`",
            ));
        }
        Ok(())
    }

    /// Calls `find` with the sink for this form. `references` are the targets, if they are held.
    pub fn write(
        self,
        run: &Run,
        references: Option<&Batch>,
        find: impl FnOnce(&mut dyn Sink) -> Result<Summary, ApiError>,
    ) -> Result<Ending, ApiError> {
        let style = self.style(run.app.duplex);
        let channel = match &run.destination {
            Destination::Client(channel) => Some(channel),
            Destination::Nowhere { was_reached } => {
                return find(&mut Rehearsal(was_reached)).and(Err(ApiError::disconnected()));
            }
            _ => None,
        };
        channel.inspect(|channel| _ = channel.style.set(style));
        let failed = |error: io::Error| ApiError::from_writer(&error);
        let find = |sink: &mut dyn Sink| {
            let mut summary = find(sink)?;
            summary.tables = run.read_options(Side::Queries).tables();
            Ok::<_, ApiError>(summary)
        };
        let mut target_letters = None;
        let (ending, summary) = match self {
            Self::Kept => {
                let mut keeper = Keeper::new(run, references).map_err(failed)?;
                let mut summary = find(&mut keeper)?;
                summary.params.columns = None;
                target_letters = Some(keeper.finish().map_err(failed)?);
                (String::new(), summary)
            }
            Self::Object { .. } => {
                let mut list =
                    HitList { out: BufWriter::with_capacity(BUFFER, run), hits: 0, columns: None };
                list.out.write_all(br#"{"hits":["#).map_err(failed)?;
                let summary = find(&mut list)?;
                list.out.flush().map_err(failed)?;
                (format!("],\"summary\":{}}}\n", to_json(&summary)), summary)
            }
            Self::Stream { format, last_line, colour, .. } => {
                let options = WriterOptions { colour, references };
                let mut writer = Writer::new(format, run, options);
                let mut line = LastLine::default();
                line.summary.insert(find(&mut writer)?).warnings.extend(writer.warning());
                writer.finish().map_err(failed)?;
                line.received_bytes = channel.and_then(|channel| channel.late_receipt());
                let ending = if last_line { to_json(&line) + "\n" } else { String::new() };
                (ending, line.summary.unwrap_or_default())
            }
        };
        let (bytes, summary) = (ending.into_bytes(), Box::new(summary));
        Ok(Ending { bytes, content_type: style.content_type, summary, target_letters })
    }

    fn style(self, duplex_by_default: bool) -> Style {
        let (content_type, streamed, last_line) = match self {
            Self::Object { .. } | Self::Kept => ("application/json", false, false),
            Self::Stream { format, last_line, .. } => (media_type(format), true, last_line),
        };
        let duplex =
            matches!(self, Self::Stream { duplex, .. } if duplex.unwrap_or(duplex_by_default));
        Style { content_type, streamed, last_line, duplex }
    }
}

/// Stops a run as soon as its parameters have been accepted.
struct Rehearsal<'a>(&'a AtomicBool);

impl Sink for Rehearsal<'_> {
    fn begin(&mut self, _: Layout) -> io::Result<()> {
        self.0.store(true, Relaxed);
        Err(io::ErrorKind::Interrupted.into())
    }

    fn hit(&mut self, _: Row<'_>) -> io::Result<()> {
        Err(io::ErrorKind::Interrupted.into())
    }
}

/// The items of a JSON reply's `hits`.
struct HitList<'a> {
    out: BufWriter<&'a Run>,
    hits: u64,
    columns: Option<Columns>,
}

impl Sink for HitList<'_> {
    fn begin(&mut self, layout: Layout) -> io::Result<()> {
        self.columns = layout.columns;
        Ok(())
    }

    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        let run = *self.out.get_ref();
        self.hits += 1;
        let allowed = run.app.limits.check(Limit::JsonHits, self.hits, "the number of hits");
        allowed.map_err(|error| run.fail(error))?;
        if self.hits > 1 {
            self.out.write_all(b",")?;
        }
        match &self.columns {
            Some(columns) => columns.write_json(row.hit, &mut self.out),
            None => Ok(serde_json::to_writer(&mut self.out, row.hit)?),
        }
    }
}
