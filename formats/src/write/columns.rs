//! `columns`: the fields of a hit that the user has chosen.

use std::io::{self, Write};

use swsieve_proto::{Hit, Params, Side};

use super::line::{IdRule, Text};
use crate::error::excerpt;

/// A field's value, which also says how TSV writes it.
enum Value<'a> {
    /// Words from an input, which may hold anything.
    Name(&'a str),
    Description(Option<&'a str>),
    Plain(Option<&'a str>),
    Count(Option<u64>),
    Signed(Option<i32>),
    Share(Option<f64>),
    Float(Option<f64>),
}

macro_rules! columns {
    ($hit:ident: $($variant:ident $name:literal = $value:expr,)+) => {
        /// A field of a hit.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Column {
            $(#[doc = concat!("`", $name, "`")] $variant,)+
        }

        impl Column {
            const ALL: &[Self] = &[$(Self::$variant),+];

            /// The word that users write.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }

            #[inline]
            fn of(self, $hit: &Hit) -> Value<'_> {
                match self {
                    $(Self::$variant => $value,)+
                }
            }
        }
    };
}

columns! { hit:
    Query "query" = Value::Name(&hit.query),
    Target "target" = Value::Name(&hit.target),
    Strand "strand" = Value::Plain(Some(hit.strand.as_str())),
    Score "score" = Value::Signed(Some(hit.score)),
    QueryStart "query_start" = Value::Count(hit.query_start),
    QueryEnd "query_end" = Value::Count(hit.query_end),
    QueryLen "query_len" = Value::Count(Some(hit.query_len)),
    TargetStart "target_start" = Value::Count(hit.target_start),
    TargetEnd "target_end" = Value::Count(hit.target_end),
    TargetLen "target_len" = Value::Count(Some(hit.target_len)),
    Identity "identity" = Value::Share(hit.identity),
    Cigar "cigar" = Value::Plain(hit.cigar.as_deref()),
    QueryIndex "query_index" = Value::Count(Some(hit.query_index)),
    TargetIndex "target_index" = Value::Count(Some(hit.target_index)),
    Evalue "evalue" = Value::Float(hit.evalue),
    Bitscore "bitscore" = Value::Float(hit.bitscore),
    Margin "margin" = Value::Signed(hit.margin),
    Edits "edits" = Value::Count(hit.edits.map(u64::from)),
    Frame "frame" = Value::Signed(hit.frame.map(i32::from)),
    QueryDescription "query_description" = Value::Description(hit.query_description.as_deref()),
    TargetDescription "target_description" = Value::Description(hit.target_description.as_deref()),
    QueryCoverage "query_coverage" = Value::Share(hit.query_coverage),
    TargetCoverage "target_coverage" = Value::Share(hit.target_coverage),
    QuerySeq "query_seq" = Value::Plain(hit.query_seq.as_deref()),
    TargetSeq "target_seq" = Value::Plain(hit.target_seq.as_deref()),
}

/// Different columns, in the order in which they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Columns([Option<Column>; Column::ALL.len()]);

impl Columns {
    /// Those that the parameters choose, if they do, or what is wrong with their list.
    pub fn chosen(params: &Params) -> Result<Option<Self>, String> {
        let Some(list) = &params.columns else { return Ok(None) };
        let mut columns = Self([None; Column::ALL.len()]);
        for (place, name) in list.split(',').map(str::trim).enumerate() {
            let Some(&column) = Column::ALL.iter().find(|column| column.name() == name) else {
                let known: Vec<_> = Column::ALL.iter().map(|column| column.name()).collect();
                let wrong = if name.is_empty() { "an empty name".into() } else { excerpt(name) };
                return Err(format!("columns: {wrong} is not one of {}", known.join(", ")));
            };
            if columns.has(column) {
                return Err(format!("columns names {name} twice"));
            }
            columns.0[place] = Some(column);
        }
        Ok(Some(columns))
    }

    /// Whether the parameters choose one of these columns.
    pub fn any_chosen(params: &Params, wanted: &[Column]) -> bool {
        let chosen = Self::chosen(params).ok().flatten();
        chosen.is_some_and(|chosen| wanted.iter().any(|&column| chosen.has(column)))
    }

    /// Whether the parameters show the descriptions of this side's records.
    pub fn describe(params: &Params, side: Side) -> bool {
        let of_queries = side == Side::Queries;
        let column = if of_queries { Column::QueryDescription } else { Column::TargetDescription };
        Self::any_chosen(params, &[column])
    }

    /// Whether it holds this column.
    pub fn has(&self, column: Column) -> bool {
        self.iter().any(|own| own == column)
    }

    /// The columns in order.
    pub fn iter(&self) -> impl Iterator<Item = Column> + '_ {
        self.0.iter().map_while(|column| *column)
    }

    /// Writes these fields of a hit as one JSON object.
    pub fn write_json(&self, hit: &Hit, out: &mut impl Write) -> io::Result<()> {
        for (place, column) in self.iter().enumerate() {
            write!(out, "{}\"{}\":", if place == 0 { '{' } else { ',' }, column.name())?;
            let out = &mut *out;
            match column.of(hit) {
                Value::Name(name) => serde_json::to_writer(out, name),
                Value::Description(text) | Value::Plain(text) => serde_json::to_writer(out, &text),
                Value::Count(count) => serde_json::to_writer(out, &count),
                Value::Signed(number) => serde_json::to_writer(out, &number),
                Value::Share(number) | Value::Float(number) => serde_json::to_writer(out, &number),
            }?;
        }
        out.write_all(b"}")
    }

    pub(super) fn tsv_header(&self, text: &mut Text) {
        text.put(&self.iter().map(Column::name).collect::<Vec<_>>().join("\t")).put("\n");
    }

    pub(super) fn tsv(&self, text: &mut Text, hit: &Hit) {
        for (place, column) in self.iter().enumerate() {
            if place > 0 {
                text.tab();
            }
            match column.of(hit) {
                Value::Name(name) => text.id(name, IdRule::Cell),
                Value::Description(None | Some("")) => text,
                // NCBI joins the titles of identical proteins with a control character.
                Value::Description(Some(words)) => {
                    text.id(&words.replace(char::is_control, " "), IdRule::Cell)
                }
                Value::Plain(word) => text.or_star(word, Text::put),
                Value::Count(count) => text.or_star(count, Text::int),
                Value::Signed(number) => text.or_star(number, Text::int),
                Value::Share(share) => text.or_star(share, |text, share| text.fixed(share, 4)),
                Value::Float(number) => text.or_star(number, Text::float),
            };
        }
        text.put("\n");
    }
}
