"""What the tests of the clients share."""

import json
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def compile_rust(root, tmp_path_factory):
    """Makes a program of Rust code, with the libraries that `cargo test` has built already."""
    command = "cargo test --locked --workspace --no-run --message-format json".split()
    messages = map(json.loads, subprocess.check_output(command, cwd=root).splitlines())
    built = {
        message["target"]["name"]: Path(file)
        for message in messages
        for file in message.get("filenames", [])
        if file.endswith(".rlib")
    }
    externs = [f"--extern={name}={built[name]}" for name in ("swsieve_client", "tokio")]

    def compile_program(code):
        folder = tmp_path_factory.mktemp("rust")
        (folder / "example.rs").write_text(code)
        options = ["--edition=2024", "-L", built["tokio"].parent, *externs]
        subprocess.run(["rustc", *options, "example.rs"], cwd=folder, check=True)
        return folder / "example"

    return compile_program
