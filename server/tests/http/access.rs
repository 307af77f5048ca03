//! Keys, and what a server without one lets browsers do.

use swsieve_server::StartError;

use crate::harness::{bind, serve};

#[test]
fn a_key_guards_all_but_the_probes_and_the_spec() {
    let file = tempfile::NamedTempFile::new().unwrap();
    // As PowerShell's `echo sesame > file` saves it.
    let saved: Vec<u8> = "\u{feff}sesame\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(&file, saved).unwrap();
    let server = serve(&["--api-key-file", file.path().to_str().unwrap()]);
    let spec = server.call("GET /openapi.json").send().json();
    for (path, item) in spec["paths"].as_object().unwrap() {
        for method in item.as_object().unwrap().keys().filter(|key| *key != "parameters") {
            let call =
                server.call(&format!("{} {}", method.to_uppercase(), path.replace(['{', '}'], "")));
            if ["/healthz", "/readyz", "/openapi.json"].contains(&&**path) {
                call.send().ok();
                continue;
            }
            call.send().refused(401, "unauthorized", "Authorization: Bearer");
            for wrong in ["Bearer sesam", "Bearer sesame2", "Bearer ", "Basic sesame", "sesame"] {
                assert_eq!(call.clone().header("Authorization", wrong).send().status, 401);
            }
            let status = call.header("Authorization", "bearer sesame").send().status;
            assert!(![401, 405].contains(&status), "{method} {path}");
        }
    }
}

#[test]
fn unsafe_or_contrary_options_are_refused_before_the_address_is_bound() {
    for (options, words) in [
        (&["--listen", "0.0.0.0:0"][..], "--no-auth"),
        (&["--api-key", " "], "empty"),
        (&["--api-key", "k", "--no-auth"], "not both"),
    ] {
        assert!(matches!(bind(options), Err(StartError::Usage(cause)) if cause.contains(words)));
    }
}

#[test]
fn a_page_on_another_origin_can_neither_read_nor_write() {
    let server = serve(&["--allow-host", "sieve.test"]);
    let put = || server.call("PUT /v1/sets/a").body(">a\nACGT\n");
    for origin in ["http://other.test", "null", "http://127.0.0.1:1"] {
        put().header("Origin", origin).send().refused(403, "forbidden", origin);
    }
    let rebound = server.call("GET /v1/sets").header("Host", "other.test:8080").send();
    rebound.refused(403, "forbidden", "--allow-host");
    let preflight = server.call("OPTIONS /v1/sets/a").header("Origin", "http://other.test").send();
    assert_eq!(preflight.header("access-control-allow-origin"), None);
    assert_eq!(server.call("GET /v1/sets/a").send().status, 404);

    for host in ["localhost:8080", "127.0.0.1:8080", "[::1]:8080", "sieve.test"] {
        put().header("Host", host).header("Origin", format!("http://{host}")).send().ok();
    }
    server.call("GET /readyz").header("Host", "other.test").send().ok();
}

#[test]
fn the_page_works_behind_a_proxy_whatever_host_that_sends() {
    let server = serve(&["--allow-host", "sieve.test,ported.test:8443"]);
    for (origin, host, status) in [
        ("https://sieve.test", "127.0.0.1:8080", 200),
        ("https://sieve.test:8443", "sieve.test", 200),
        ("https://SIEVE.test", "upstream", 200),
        ("https://ported.test:8443", "ported.test:443", 200),
        ("https://ported.test", "127.0.0.1:8080", 403),
        ("http://sieve.test:3000", "sieve.test:8080", 403),
        ("https://sieve.test.other.test", "sieve.test", 403),
        ("http://localhost:3000", "127.0.0.1:8080", 403),
    ] {
        let call = server.call("GET /v1/sets").header("Origin", origin).header("Host", host);
        assert_eq!(call.send().status, status, "{origin} {host}");
    }
}
