//! A hit's fields, by their names.

use pyo3::{exceptions::PyValueError, prelude::*};
use swsieve_lib::Hit;

/// How to read one field.
#[derive(Clone, Copy)]
pub enum Field {
    Text(fn(&Hit) -> Option<&str>),
    Whole(fn(&Hit) -> Option<i64>),
    Real(fn(&Hit) -> Option<f64>),
}

impl Field {
    pub fn named(name: &str) -> PyResult<Self> {
        macro_rules! fields {
            ($($kind:ident($($field:ident)+) |$value:ident| $read:expr;)+) => {
                match name {
                    $($(stringify!($field) => Ok(Self::$kind(|hit| {
                        let $value = &hit.$field;
                        $read
                    })),)+)+
                    _ => Err(PyValueError::new_err(format!("the engine's hits have no `{name}`"))),
                }
            };
        }
        fields! {
            Text(query target strand) |text| Some(text.as_str());
            Text(cigar query_description target_description query_seq target_seq)
                |text| text.as_deref();
            Whole(score query_len target_len query_index target_index) |number| Some(*number as i64);
            Whole(query_start query_end target_start target_end margin edits frame)
                |number| number.map(|number| number as i64);
            Real(identity evalue bitscore query_coverage target_coverage) |number| *number;
        }
    }
}
