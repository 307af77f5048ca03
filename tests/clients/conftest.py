"""What the tests of the clients share."""

import json
import os
import subprocess
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from swsieve import Client, align, screen


@pytest.fixture
def client(server):
    with Client(server.url) as client:
        yield client


@pytest.fixture(scope="session")
def native(root, binary, tmp_path_factory):
    """Makes `swsieve_native` importable, here and in child processes, with no wheel.

    Its extension is the library that cargo has built beside the binary.
    """
    library = binary.with_name("libswsieve_native.so")
    if not library.is_file():
        pytest.fail(f"{library} is missing: see scripts/test for how to build it")
    package = tmp_path_factory.mktemp("native") / "swsieve_native"
    package.mkdir()
    for file in (root / "bindings/python/python/swsieve_native").glob("*.py"):
        (package / file.name).symlink_to(file)
    (package / "_extension.abi3.so").symlink_to(library)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(package.parent)
        patch.setenv("PYTHONPATH", str(package.parent), prepend=os.pathsep)
        yield library


@pytest.fixture(params=["on_a_server", "in_process"])
def screener(request):
    """`screen`, `align` and Dask's `spread`. In process, $SWSIEVE_TEST_DEVICE scores."""
    from swsieve.dask import screen as spread

    if request.param == "on_a_server":
        client, url = request.getfixturevalue("client"), request.getfixturevalue("server").url
        calls = {"screen": client.screen, "align": client.align, "spread": partial(spread, [url])}
        return SimpleNamespace(device=None, **calls)
    request.getfixturevalue("native")
    device = os.environ.get("SWSIEVE_TEST_DEVICE", "cpu")
    calls = {"screen": screen, "align": align, "spread": partial(spread, None)}
    calls = {name: partial(call, device=device) for name, call in calls.items()}
    return SimpleNamespace(device=device, **calls)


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
    externs = [
        f"--extern={name}={built[name]}" for name in ("swsieve_client", "swsieve_lib", "tokio")
    ]

    def compile_program(code):
        folder = tmp_path_factory.mktemp("rust")
        (folder / "example.rs").write_text(code)
        options = ["--edition=2024", "-L", built["tokio"].parent, *externs]
        subprocess.run(["rustc", *options, "example.rs"], cwd=folder, check=True)
        return folder / "example"

    return compile_program
