"""The docs' commands run, print what the docs show, and the option reference is the program's."""

import os
import re
import subprocess

import pytest

# A shell block, and the output shown straight after it, if any.
EXAMPLE = re.compile(r"^```sh\n(.*?)^```\n(?:\n*```(?:text|json)\n(.*?)^```)?", re.M | re.S)
# Installing and serving are not for a test to do; a test server stands in.
SET_UP = re.compile(r"^(cargo|scripts/|docker|pip|git|cd|apt|sudo|swsieve serve)(.*\\\n)*.*", re.M)
DEPENDS_ON_THE_MACHINE = re.compile(r'("(?:seconds|device|kernel)":\s*)("[^"]*"|[^,}]*)')


def squeezed(text):
    return "".join(DEPENDS_ON_THE_MACHINE.sub(r"\1", text).split())


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md", "docs/cli.md", "docs/pcr.md"])
def test_the_commands_run_and_print_what_is_shown(page, root, binary, server, tmp_path):
    (tmp_path / "examples").symlink_to(root / "examples")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/swsieve").symlink_to(binary)
    env = {"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"}
    scripts = [
        (SET_UP.sub("", script), shown)
        for script, shown in EXAMPLE.findall((root / page).read_text())
    ]
    assert any("swsieve" in script for script, _ in scripts)
    for script, shown in scripts:
        script = re.sub(r"(http://)?(localhost|127\.0\.0\.1):8080", server.url, script)
        command = ["bash", "-e", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        assert not done.stdout.startswith('{"error"'), f"{script}\n{done.stdout}"
        if shown and script.strip():
            pattern = ".*".join(map(re.escape, squeezed(shown).split("...")))
            assert re.fullmatch(pattern, squeezed(done.stdout)), f"{script}\n{done.stdout}"


def options_in_help(text):
    """{flag: (its choices, its default)}"""
    options = {}
    for flag, rest in re.findall(r"^ {2}(?:-\w,| {3}) (--[\w-]+)(.*(?:\n {7}.*)*)", text, re.M):
        rest = " ".join(rest.split())
        choices = re.search(r"\[possible values: (.*?)]", rest)
        default = re.search(r"\[default: (.*?)]", rest)
        options[flag] = (choices[1].split(", ") if choices else [], default and default[1])
    del options["--help"]
    return options


def options_in_tables(text):
    rows = re.findall(r"^\| `(?:-\w, )?(--[\w-]+) ?(\S*)` \|.*\|(.*)\|$", text, re.M)
    return {
        flag: (value.split("\\|") if "|" in value else [], default.strip())
        for flag, value, default in rows
    }


@pytest.mark.parametrize("command", ["screen", "align"])
def test_the_option_reference_is_true(swsieve, root, command):
    page = (root / "docs/cli.md").read_text()
    documented = options_in_tables(page if command == "screen" else page.split("`screen` only")[0])
    actual = options_in_help(swsieve(command, "-h").stdout)
    scoring = (root / "docs/scoring.md").read_text()
    tables = re.findall(r"^\| parameter \|.*?\n\n", scoring, re.M | re.S)
    headings = "".join(re.findall(r"^\| (`[^|]*)", "".join(tables), re.M))
    shared = [f"--{name.replace('_', '-')}" for name in re.findall(r"`(\w+)`", headings)]
    shared[shared.index("--all-pairs")] = "--self"
    if command == "align":
        shared = [flag for flag in shared if flag in actual]
    assert sorted([*documented, *shared]) == sorted(actual)
    for flag, (choices, default) in actual.items():
        if flag in shared:
            assert all(f"`{choice}`" in scoring for choice in choices), flag
        else:
            assert documented[flag][0] == choices, flag
            assert default in (None, documented[flag][1]), flag


def test_every_command_is_listed(swsieve, root):
    commands = set(re.findall(r"^  (\w+)  ", swsieve("-h").stdout, re.M)) - {"help"}
    assert commands == set(
        re.findall(r"^\| `swsieve (\w+)", (root / "docs/cli.md").read_text(), re.M)
    )


def test_every_link_leads_somewhere(root):
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    broken = []
    for page in [*root.glob("*.md"), *root.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert not broken


def test_the_examples_are_what_their_generator_writes(examples, tmp_path):
    subprocess.run([examples / "generate.py", tmp_path], check=True)
    written = {file.name: file.read_text() for file in tmp_path.iterdir()}
    assert written == {file.name: file.read_text() for file in examples.glob("*.f[aq]")}
