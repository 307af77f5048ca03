//! Writes a run's hits into the job's backlog, as one JSON object or in a format.

use std::io::{self, BufWriter, Write};

use swsieve_engine::{default_db_size, lacks_db_size};
use swsieve_formats::{Batch, Columns, Layout, Row, Sink, Writer, WriterOptions, check_format};
use swsieve_proto::{
    Format, Params, Side, Summary,
    http::{LastLine, Output},
};

use super::{
    Ending, Job,
    backlog::BacklogError,
    reply::{Style, to_json},
};
use crate::{error::ApiError, limits::Limit};

const BUFFER: usize = 1 << 16;

/// The shape of a reply. It is `described` if its hits show descriptions.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    Object { described: bool },
    Stream { format: Format, last_line: bool, colour: bool, described: bool },
}

impl Form {
    pub fn new(output: &Output, params: &Params, json_request: bool) -> Result<Self, ApiError> {
        let described =
            [Side::Queries, Side::Targets].iter().any(|&side| Columns::describe(params, side));
        let Some(format) = output.format.or((!json_request).then_some(Format::Jsonl)) else {
            return Ok(Self::Object { described });
        };
        check_format(format, params).map_err(ApiError::parameter)?;
        let last_line = output.summary.unwrap_or(format == Format::Jsonl);
        Ok(Self::Stream { format, last_line, colour: output.color.unwrap_or(false), described })
    }

    pub fn is_described(self) -> bool {
        let (Self::Object { described } | Self::Stream { described, .. }) = self;
        described
    }

    pub fn is(self, wanted: Format) -> bool {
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

    /// Calls `run` with the sink for this form. `references` are the targets, if they are held.
    pub fn write(
        self,
        job: &Job,
        references: Option<&Batch>,
        run: impl FnOnce(&mut dyn Sink) -> Result<Summary, ApiError>,
    ) -> Result<Ending, ApiError> {
        job.channel.style.get_or_init(|| self.style());
        let failed = |error: io::Error| ApiError::from_writer(&error);
        let ending = match self {
            Self::Object { .. } => {
                let mut list =
                    HitList { out: BufWriter::with_capacity(BUFFER, job), hits: 0, columns: None };
                list.out.write_all(br#"{"hits":["#).map_err(failed)?;
                let summary = run(&mut list)?;
                list.out.flush().map_err(failed)?;
                format!("],\"summary\":{}}}\n", to_json(&summary))
            }
            Self::Stream { format, last_line, colour, .. } => {
                let options = WriterOptions { colour, references };
                let mut writer = Writer::new(format, job, options);
                let mut line = LastLine::default();
                line.summary = Some(run(&mut writer)?);
                writer.finish().map_err(failed)?;
                if last_line { to_json(&line) + "\n" } else { String::new() }
            }
        };
        Ok(Ending(ending.into_bytes()))
    }

    fn style(self) -> Style {
        let (content_type, streamed, last_line) = match self {
            Self::Object { .. } => ("application/json", false, false),
            Self::Stream { format: Format::Jsonl, last_line, .. } => {
                ("application/x-ndjson", true, last_line)
            }
            Self::Stream { last_line, .. } => ("text/plain; charset=utf-8", true, last_line),
        };
        Style { content_type, streamed, last_line }
    }
}

impl Write for &Job {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.channel.write(bytes).map_err(|error| {
            self.fail(match error {
                BacklogError::Full => {
                    self.app.limits.exceeded(Limit::SpoolBytes, "the unread reply")
                }
                BacklogError::Disk(error) => ApiError::disk("spool the reply", &error),
            })
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The items of a JSON reply's `hits`.
struct HitList<'a> {
    out: BufWriter<&'a Job>,
    hits: u64,
    columns: Option<Columns>,
}

impl Sink for HitList<'_> {
    fn begin(&mut self, layout: Layout) -> io::Result<()> {
        self.columns = layout.columns;
        Ok(())
    }

    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        let job = *self.out.get_ref();
        self.hits += 1;
        let allowed = job.app.limits.check(Limit::JsonHits, self.hits, "the number of hits");
        allowed.map_err(|error| job.fail(error))?;
        if self.hits > 1 {
            self.out.write_all(b",")?;
        }
        match &self.columns {
            Some(columns) => columns.write_json(row.hit, &mut self.out),
            None => Ok(serde_json::to_writer(&mut self.out, row.hit)?),
        }
    }
}
