//! The manual's tables name exactly what the server has.

use std::collections::BTreeSet;

use clap::CommandFactory;
use serde_json::{Value, json};

use crate::harness::{Arguments, serve};

const HTTP: &str = include_str!("../../../docs/http.md");
const LIMITS: &str = include_str!("../../../docs/limits.md");

/// The cells of each row of the table whose first column has this heading, without backticks.
fn table<'a>(page: &'a str, heading: &str) -> Vec<Vec<&'a str>> {
    let lines = page.lines().skip_while(|line| !line.starts_with(&format!("| {heading} |")));
    let rows = lines.skip(2).take_while(|line| line.starts_with('|'));
    rows.map(|row| row.split('|').skip(1).map(|cell| cell.trim_matches([' ', '`'])).collect())
        .collect()
}

fn first_column(page: &str, heading: &str) -> BTreeSet<String> {
    table(page, heading).iter().map(|row| row[0].to_owned()).collect()
}

fn operations(spec: &Value) -> impl Iterator<Item = (String, &Value)> {
    spec["paths"].as_object().unwrap().iter().flat_map(|(path, item)| {
        let methods = item.as_object().unwrap().iter().filter(|(key, _)| *key != "parameters");
        methods.map(move |(method, operation)| {
            (format!("{} {path}", method.to_uppercase()), operation)
        })
    })
}

#[test]
fn the_routes_and_error_codes_are_those_of_the_spec() {
    let spec = serve(&[]).call("GET /openapi.json").send().json();
    let routes = operations(&spec).map(|(route, _)| route).chain(["GET /".to_owned()]);
    assert_eq!(first_column(HTTP, "route"), routes.collect());

    let responses = spec["paths"]["/v1/screen"]["post"]["responses"].as_object().unwrap();
    let codes = responses.iter().filter(|(status, _)| !status.starts_with('2')).flat_map(
        |(status, response)| {
            response["description"]
                .as_str()
                .unwrap()
                .split(" or ")
                .map(|code| (code, status.as_str()))
        },
    );
    let documented = table(HTTP, "code").into_iter().map(|row| (row[0], row[1]));
    assert_eq!(BTreeSet::from_iter(documented), codes.collect());
}

#[test]
fn the_examples_in_the_spec_work() {
    let server = serve(&[]);
    let spec = server.call("GET /openapi.json").send().json();
    let hits = operations(&spec).filter_map(|(route, operation)| {
        let example = operation["requestBody"]["content"]["application/json"].get("example")?;
        Some(server.call(&route).json(example.clone()).send().json()["summary"]["hits"].take())
    });
    assert_eq!(Value::from_iter(hits), json!([1, 1]));
}

#[test]
fn the_limits_and_their_defaults_are_those_of_the_options() {
    let info = serve(&[]).call("GET /v1/info").send().json();
    let command = Arguments::command();
    let limits = info["limits"].as_object().unwrap().keys().map(|name| {
        let option = command.get_arguments().find(|option| option.get_id() == name).unwrap();
        (name.as_str(), option.get_default_values()[0].to_str().unwrap())
    });
    let documented = table(LIMITS, "limit").into_iter().map(|row| (row[0], row[1]));
    assert_eq!(BTreeSet::from_iter(documented), limits.collect());
}

#[test]
fn every_option_is_described() {
    for option in Arguments::command().get_arguments().filter_map(|option| option.get_long()) {
        let described =
            HTTP.contains(&format!("`--{option}")) || LIMITS.contains(&option.replace('-', "_"));
        assert!(described, "--{option}");
    }
}

#[test]
fn the_metrics_are_those_that_are_served() {
    let metrics = serve(&[]).with_adapter().call("GET /metrics").send();
    let names = metrics.ok().lines().filter_map(|line| line.strip_prefix("# TYPE swsieve_"));
    let names = names.map(|line| line.split(' ').next().unwrap().to_owned());
    assert_eq!(first_column(HTTP, "metric"), names.collect());
}
