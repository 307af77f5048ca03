//! `any_format`: a job's hits, kept with all that any format needs, and written when fetched.

use std::{
    borrow::Cow,
    io::{self, BufRead, BufWriter, Write},
};

use serde::{Deserialize, Serialize};
use swsieve_engine::{Evalues, Task, default_db_size, lacks_db_size, layout};
use swsieve_formats::{
    Batch, Column, Columns, Layout, Record, Row, Sink, Writer, WriterOptions, check_format,
};
use swsieve_proto::{Format, Hit, Params};

use crate::error::ApiError;

/// One line of JSON. Finished jobs outlive an upgrade, so kinds may be added but not changed.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Line<'a> {
    /// The id and the length of the next target, for SAM's header.
    Target(Cow<'a, str>, u64),
    /// The letters and the qualities of the query of the hits that follow.
    Query(Cow<'a, str>, Option<Cow<'a, str>>),
    Hit(Box<Cow<'a, Hit>>),
}

const TARGET_LINE: &[u8] = br#"{"target":"#;

/// The columns that make a run's hits carry every field.
pub(crate) fn every_column(params: &Params) -> String {
    let aligned = ",query_coverage,target_coverage,query_seq,target_seq";
    format!(
        "query_description,target_description{}",
        if params.no_traceback { "" } else { aligned }
    )
}

/// The sink of a job with `any_format`.
pub(super) struct Keeper<W: Write> {
    out: BufWriter<W>,
    targets_stream: bool,
    last_query: Option<u64>,
    target_letters: u64,
}

impl<W: Write> Keeper<W> {
    pub fn new(out: W, held_targets: Option<&Batch>) -> io::Result<Self> {
        let (out, targets_stream) =
            (BufWriter::with_capacity(1 << 16, out), held_targets.is_none());
        let mut keeper = Self { out, targets_stream, last_query: None, target_letters: 0 };
        held_targets.map_or(Ok(()), |targets| keeper.keep_targets(targets)).map(|()| keeper)
    }

    /// Gives the letters in all the targets.
    pub fn finish(mut self) -> io::Result<u64> {
        self.out.flush().map(|()| self.target_letters)
    }

    fn keep_targets(&mut self, batch: &Batch) -> io::Result<()> {
        self.target_letters += batch.letters().len() as u64;
        batch.ended().try_for_each(|(id, length)| self.keep(&Line::Target(id.into(), length)))
    }

    fn keep(&mut self, line: &Line<'_>) -> io::Result<()> {
        serde_json::to_writer(&mut self.out, line)?;
        self.out.write_all(b"\n")
    }
}

impl<W: Write + Send> Sink for Keeper<W> {
    fn wants_letters(&self) -> bool {
        true
    }

    fn hit(&mut self, row: Row<'_>) -> io::Result<()> {
        if self.last_query.replace(row.hit.query_index) != Some(row.hit.query_index) {
            let text = String::from_utf8_lossy;
            self.keep(&Line::Query(text(row.query), row.qualities.map(text)))?;
        }
        self.keep(&Line::Hit(Cow::Borrowed(row.hit).into()))
    }

    fn streamed(&mut self, batch: &Batch) -> io::Result<()> {
        if self.targets_stream { self.keep_targets(batch) } else { Ok(()) }
    }
}

/// The query string of `GET /v1/jobs/{id}/result`.
#[derive(Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Wish {
    /// With any_format, the format of the hits (default: jsonl)
    format: Option<Format>,
    /// With any_format, the fields of tsv and jsonl, between commas
    columns: Option<String>,
    /// With any_format, only the hits that score at least this
    min_score: Option<i32>,
}

/// A wish that kept hits can meet.
pub(crate) struct Replay {
    pub format: Format,
    layout: Layout,
    min_score: i32,
    /// Set if the wish needs E-values that the run did not give.
    evalues: Option<Evalues>,
}

impl Replay {
    /// `ran_with` are the parameters of the job's summary.
    pub fn new(wish: Wish, ran_with: &Params, target_letters: u64) -> Result<Self, ApiError> {
        let (format, mut params) = (wish.format.unwrap_or(Format::Jsonl), ran_with.clone());
        params.columns = wish.columns;
        check_format(format, &params).map_err(ApiError::parameter)?;
        let mut evalues = None;
        if lacks_db_size(&params, Some(format)) || Columns::any_chosen(&params, &[Column::Bitscore])
        {
            default_db_size(&mut params, target_letters);
            evalues = Evalues::of(&params)?;
        }
        let layout = layout(Task::Screen, &params, b"")?;
        // A writer refuses a layout at once, and that must come before the status.
        let mut trial = Writer::new(format, io::sink(), WriterOptions::default());
        trial.begin(layout).map_err(|error| ApiError::parameter(error.to_string()))?;
        Ok(Self { format, layout, min_score: wish.min_score.unwrap_or(i32::MIN), evalues })
    }

    /// Writes the bytes that the request would have got with this wish.
    pub fn write(&self, mut kept: impl BufRead, out: impl Write + Send) -> io::Result<()> {
        let mut writer = Writer::new(self.format, out, WriterOptions::default());
        writer.begin(self.layout)?;
        let (mut line, mut query, mut qualities) = (Vec::new(), String::new(), None::<String>);
        let mut targets = 0;
        loop {
            line.clear();
            if kept.read_until(b'\n', &mut line)? == 0 {
                return writer.finish().map(drop);
            }
            if self.format != Format::Sam && line.starts_with(TARGET_LINE) {
                continue;
            }
            match serde_json::from_slice(&line)? {
                Line::Target(id, length) => {
                    // As the empty last piece of a record, whose letters all came before.
                    let mut batch = Batch::default();
                    (batch.first_index, batch.first_offset) = (targets, length);
                    batch.push(Record { id: &id, letters: b"", qualities: None });
                    writer.streamed(&batch)?;
                    targets += 1;
                }
                Line::Query(letters, own) => {
                    (query, qualities) = (letters.into(), own.map(Into::into))
                }
                Line::Hit(hit) if hit.score >= self.min_score => {
                    let target = hit.target_seq.clone().unwrap_or_default();
                    writer.hit(Row {
                        hit: &self.as_wished(hit.into_owned()),
                        query: query.as_bytes(),
                        qualities: qualities.as_deref().map(str::as_bytes),
                        target: target.as_bytes(),
                    })?;
                }
                Line::Hit(_) => {}
            }
        }
    }

    fn as_wished(&self, mut hit: Hit) -> Hit {
        if let Some(evalues) = &self.evalues {
            evalues.fill(&mut hit);
        }
        if self.layout.columns.is_none() {
            (hit.query_description, hit.query_coverage, hit.query_seq) = (None, None, None);
            (hit.target_description, hit.target_coverage, hit.target_seq) = (None, None, None);
        }
        hit
    }
}
