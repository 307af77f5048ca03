//! Turns a query string and a JSON object into one request, and names whatever is wrong in them.

use std::{borrow::Cow, fmt};

use serde::{
    Deserialize, Deserializer,
    de::{self, DeserializeOwned, value::MapDeserializer},
};
use serde_json::value::{RawValue, to_raw_value};
use utoipa::PartialSchema;

use crate::{error::ApiError, openapi};

type Field<'a> = (String, Cow<'a, RawValue>);

/// More fields than any request has, which bounds the search for repeats.
const MAX_FIELDS: usize = 100;

/// Reads the request `T`. A parameter may stand in both places if its values agree.
pub(crate) fn decode<T>(query: &str, json: Option<&[u8]>) -> Result<T, ApiError>
where
    T: DeserializeOwned + PartialSchema,
{
    let in_json = json.map(serde_json::from_slice::<Object>).transpose().map_err(|error| {
        ApiError::bad_request(format!("the request is not a valid JSON object: {error}"))
    })?;
    let in_query = form_urlencoded::parse(query.as_bytes())
        .map(|(name, text)| (name.to_string(), Cow::Owned(typed::<T>(&name, &text))));

    let mut fields: Vec<Field> = Vec::new();
    for (name, value) in in_query.chain(in_json.into_iter().flat_map(|object| object.0)) {
        match fields.iter().find(|(earlier, _)| *earlier == name) {
            Some((_, earlier)) if earlier.get() == value.get() => {}
            Some(_) => return Err(ApiError::parameter(format!("`{name}` is given twice"))),
            None if fields.len() == MAX_FIELDS => break,
            None => fields.push((name, value)),
        }
    }
    let all = fields.iter().map(|(name, value)| (name.as_str(), value.as_ref()));
    T::deserialize(MapDeserializer::new(all)).map_err(|error: serde_json::Error| {
        let culprit = fields.iter().find_map(|(name, value)| fault::<T>(name, value));
        ApiError::parameter(culprit.unwrap_or_else(|| error.to_string()))
    })
}

/// A query string has no types, so a value is read in the first way that its parameter accepts.
fn typed<T: DeserializeOwned>(name: &str, text: &str) -> Box<RawValue> {
    let flag = match text.to_ascii_lowercase().as_str() {
        "" | "1" | "true" => Some(true),
        "0" | "false" => Some(false),
        _ => None,
    };
    let number = match text.parse::<i128>() {
        Ok(whole) => Some(to_raw_value(&whole)),
        Err(_) => text.parse::<f64>().ok().filter(|x| x.is_finite()).map(|x| to_raw_value(&x)),
    };
    let mut readings = [number, Some(to_raw_value(text)), flag.map(|flag| to_raw_value(&flag))]
        .into_iter()
        .filter_map(|reading| reading?.ok())
        .collect::<Vec<_>>();
    let accepted = readings.iter().position(|value| T::deserialize(alone(name, value)).is_ok());
    readings.swap_remove(accepted.unwrap_or(0))
}

fn alone<'a>(
    name: &'a str,
    value: &'a RawValue,
) -> impl Deserializer<'a, Error = serde_json::Error> {
    MapDeserializer::new(std::iter::once((name, value)))
}

/// What is wrong with one field, if anything.
fn fault<T: DeserializeOwned + PartialSchema>(name: &str, value: &RawValue) -> Option<String> {
    let error = serde_path_to_error::deserialize::<_, T>(alone(name, value)).err()?;
    let known = openapi::fields::<T>();
    if !known.contains_key(name) {
        let typed: String = name.chars().take(64).collect();
        let nearest = known
            .keys()
            .map(|known| (strsim::osa_distance(known, &typed), known))
            .filter(|(distance, known)| 3 * distance <= known.len())
            .min();
        let hint = nearest.map(|(_, known)| format!("; did you mean `{known}`?"));
        return Some(format!("unknown parameter `{typed}`{}", hint.unwrap_or_default()));
    }
    let path = error.path();
    let place = if path.iter().len() > 1 { path.to_string() } else { name.to_owned() };
    // The line and column would count from the start of the value, not of the request.
    let cause = error.inner().to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
    Some(format!("`{place}`: {}", in_plain_words(cause)))
}

fn in_plain_words(cause: &str) -> String {
    [
        ("expected i32", "expected a whole number of at most 32 bits"),
        ("expected u32", "expected a whole number from 0 to 4294967295"),
        ("expected u64", "expected a whole number of 0 or more"),
        ("expected f64", "expected a number"),
        ("expected a sequence", "expected a list"),
        ("expected a boolean", "expected true or false"),
        ("expected a string", "expected text"),
        ("unknown variant", "unknown value"),
        ("invalid type: floating point", "found"),
        ("invalid type: integer", "found"),
        ("invalid value: integer", "found"),
        ("invalid type: boolean", "found"),
        ("invalid type: string", "found the text"),
        ("invalid type: sequence", "found a list"),
        ("invalid type: map", "found an object"),
        ("invalid type:", "found"),
    ]
    .iter()
    .fold(cause.to_owned(), |cause, (rust, plain)| cause.replace(rust, plain))
}

/// A JSON object's fields, unparsed and with their repeats.
struct Object<'a>(Vec<Field<'a>>);

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Object<'de>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an object")
            }

            fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<Object<'de>, A::Error> {
                let mut fields = Vec::new();
                while let Some((name, value)) = map.next_entry()? {
                    if fields.len() == MAX_FIELDS {
                        return Err(de::Error::custom("it has too many fields"));
                    }
                    fields.push((name, Cow::Borrowed(value)));
                }
                Ok(Object(fields))
            }
        }

        deserializer.deserialize_map(Visitor)
    }
}

#[cfg(test)]
mod tests {
    use swsieve_proto::{Format, http::ScreenRequest};

    use super::*;

    fn screen(query: &str, json: &str) -> Result<ScreenRequest, String> {
        decode(query, Some(json.as_bytes())).map_err(|error| error.message)
    }

    #[test]
    fn a_query_string_takes_its_types_from_the_parameters() {
        let query =
            "query_set=12&match=1&min_fraction=1&max_evalue=1e-5&best&all_hits=False&format=sam";
        let request = screen(query, r#"{"match": 1, "top": 3}"#).unwrap();
        assert_eq!(request.query_set.as_deref(), Some("12"));
        assert_eq!(request.output.format, Some(Format::Sam));
        let params = request.params;
        assert_eq!((params.match_score, params.top), (Some(1), Some(3)));
        assert_eq!((params.min_fraction, params.max_evalue), (Some(1.0), Some(1e-5)));
        assert_eq!((params.best, params.all_hits), (true, false));
    }

    #[test]
    fn a_refusal_names_the_parameter() {
        for (query, json, expected) in [
            ("min-score=3", "{}", "unknown parameter `min-score`; did you mean `min_score`?"),
            ("", r#"{"zebra": null}"#, "unknown parameter `zebra`"),
            ("min_score=high", "{}", "`min_score`: found the text \"high\", expected a whole"),
            ("max_evalue=inf", "{}", "`max_evalue`: found the text"),
            ("top=2.5", "{}", "`top`: found `2.5`, expected a whole number"),
            ("", r#"{"top": -1}"#, "`top`: found `-1`, expected a whole number from 0"),
            ("mode=fast", "{}", "`mode`: unknown value `fast`, expected one of `local`"),
            ("top=1", r#"{"top": 2}"#, "`top` is given twice"),
            ("", r#"{"targets": ["A", {"id": "b"}]}"#, "`targets[1]`: missing field `seq`"),
            ("", "[]", "the request is not a valid JSON object"),
        ] {
            let message = screen(query, json).unwrap_err();
            assert!(message.starts_with(expected), "{message}");
        }
    }
}
