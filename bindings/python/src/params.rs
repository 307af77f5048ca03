//! Parameters, from the JSON that a server would be sent.

use serde_json::{Map, Value, from_value, json};
use swsieve_lib::{Error, Params, Result};

pub fn parse(text: &str) -> Result<Params> {
    let refuse = |error: serde_json::Error| Error::Params(error.to_string());
    let given: Map<String, Value> = serde_json::from_str(text).map_err(refuse)?;
    for (name, value) in &given {
        // `Params` ignores a name that it does not know, and none that it knows takes an object.
        if from_value::<Params>(json!({ name: {} })).is_ok() {
            return Err(Error::Params(format!("there is no parameter `{name}`")));
        }
        if let Err(cause) = from_value::<Params>(json!({ name: value })) {
            return Err(Error::Params(format!("`{name}`: {cause}")));
        }
    }
    from_value(given.into()).map_err(refuse)
}
