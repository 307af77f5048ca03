"""The released flags, OpenAPI document and Python names, as facts that a later version must keep.

A file of `surfaces/` has a subject on each line, then its facts, split by tabs. New subjects and
facts are allowed. So that a new demand on callers is not, all that is required is one fact.
"""

import dataclasses
import importlib
import inspect
import json
import re
import subprocess
import types
import typing
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas
import transcript

Fact = tuple[str, str]
"""A subject, and something that is true of it."""

FOLDER = transcript.HERE / "surfaces"
PROSE = {"description", "summary", "example", "examples", "info"}
MADE_BY_CLIENTS = {"swsieve.Hits.__init__", "swsieve.AsyncHits.__init__"}
PROTOCOL_METHOD = re.compile(r"__(init|a?iter|a?next|a?enter|a?exit|await|call|len|getitem)__")


def read(name: str) -> set[Fact]:
    rows = (line.split("\t") for line in (FOLDER / f"{name}.tsv").read_text().splitlines())
    return {(subject, fact) for subject, *facts in rows for fact in facts}


def write(name: str, facts: Iterable[Fact]) -> None:
    rows = defaultdict(list)
    for subject, fact in dict.fromkeys(facts):
        rows[subject].append(fact)
    lines = ("\t".join([subject, *row]) + "\n" for subject, row in rows.items())
    (FOLDER / f"{name}.tsv").write_text("".join(lines))


def flags(binary: Path) -> Iterator[Fact]:
    """The commands and their options, from the help texts."""
    yield from _command_facts(binary, [])
    # No help text lists this one.
    yield from _command_facts(binary, ["generate"])


def _command_facts(binary: Path, words: list[str]) -> Iterator[Fact]:
    environment = transcript.environment()
    text = subprocess.check_output([str(binary), *words, "-h"], text=True, env=environment)
    yield from help_facts(" ".join(["swsieve", *words]), text)
    commands = text.partition("Commands:\n")[2].partition("\n\n")[0]
    for command in re.findall(r"^  (\S+)", commands, re.MULTILINE):
        if command != "help":
            yield from _command_facts(binary, [*words, command])


def help_facts(command: str, text: str) -> Iterator[Fact]:
    for entry in re.split(r"\n(?= {2,6}[-<\[]|\S)", text):
        entry = " ".join(entry.split())
        if option := re.match(r"(?:(-\w), )?(--[\w-]+)( <)?", entry):
            subject = f"{command} {option[2]}"
            yield subject, "takes a value" if option[3] else "takes no value"
            if option[1]:
                yield subject, f"short {option[1]}"
        elif argument := re.match(r"[<\[](\w+)[>\]](\.\.\.)?", entry):
            subject = f"{command} {argument[1]}"
            yield subject, "arguments" if argument[2] else "argument"
        else:
            continue
        # A default that is told in a phrase may be reworded; the transcripts hold its effect.
        for kind, value in re.findall(r"[\[(](default|env): ([^\s,;\])]+)[,;\])]", entry):
            yield subject, f"{kind} {value}"
        for choices in re.findall(r"\[possible values: ([^\]]*)\]", entry):
            yield from ((subject, f"choice {choice}") for choice in choices.split(", "))


def openapi(binary: Path) -> Iterator[Fact]:
    """The served document, without its prose."""
    with transcript.serving(binary, [], transcript.INPUTS) as url:
        command = ["curl", "--disable", "-sf", f"{url}/openapi.json"]
        document = json.loads(subprocess.check_output(command, env=transcript.environment()))
    return document_facts("", document)


def document_facts(path: str, node: dict[str, Any]) -> Iterator[Fact]:
    subject = path.strip().removeprefix("components ") or "document"
    # All of a node's own values are one fact, since a further one would be a further constraint.
    own = {}
    for key, value in sorted(node.items()):
        if key in PROSE and not path.endswith(" properties"):
            continue
        if key == "responses":
            for status, response in value.items():
                for media, form in response.get("content", {"nothing": {}}).items():
                    yield f"{subject} replies {media} {_compact(form.get('schema', {}))}", status
        elif key == "parameters":
            demanded = sorted(each["name"] for each in value if each.get("required"))
            yield subject, f"required parameters {_compact(demanded)}"
            for each in value:
                yield from document_facts(f"{path} {each['in']} {each['name']}", each["schema"])
        elif key == "enum":
            yield from ((subject, f"choice {choice}") for choice in value)
        elif key == "required" and isinstance(value, list) and "additionalProperties" not in node:
            # A reply, which is open to new fields, may promise more of them.
            yield from ((subject, f"has {name}") for name in value)
        elif key in ("oneOf", "allOf", "anyOf"):
            for index, part in enumerate(value):
                yield from document_facts(f"{path} {key} {index}", part)
        elif isinstance(value, dict):
            yield from document_facts(f"{path} {key}", value)
        else:
            own[key] = value
    if own:
        yield subject, _compact(own)


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":")).replace("#/components/schemas/", "")


def python(_binary: Path) -> Iterator[Fact]:
    """The public names of the package `swsieve` that is on Python's path."""
    for module in map(importlib.import_module, ["swsieve", "swsieve.dask"]):
        for name in module.__all__:
            yield from object_facts(f"{module.__name__}.{name}", getattr(module, name))


def object_facts(name: str, thing: Any) -> Iterator[Fact]:
    if inspect.isfunction(thing):
        yield from _function_facts(name, thing)
    elif isinstance(thing, property):
        yield name, f"property {_type_name(_hints(thing.fget)['return'])}"
    elif typing.get_origin(thing):
        yield from ((name, f"takes {each}") for each in _alternatives(thing))
    elif hasattr(thing, "__required_keys__"):
        yield name, f"requires {sorted(thing.__required_keys__)}"
        for key, hint in _hints(thing).items():
            yield from ((f"{name} {key}", f"takes {each}") for each in _alternatives(hint))
    elif inspect.isclass(thing):
        yield from ((name, f"is {base.__name__}") for base in thing.__mro__[1:])
        if dataclasses.is_dataclass(thing):
            for field, hint in _hints(thing).items():
                yield f"{name}.{field}", f"field {_type_name(hint)}"
        if issubclass(thing, Exception):
            yield from ((name, f"has {attribute}") for attribute in vars(thing("message")))
        for member, value in inspect.getmembers(thing):
            if f"{name}.{member}" in MADE_BY_CLIENTS:
                continue
            is_public = not member.startswith("_") or PROTOCOL_METHOD.fullmatch(member)
            if is_public and (inspect.isfunction(value) or isinstance(value, property)):
                yield from object_facts(f"{name}.{member}", value)
    else:
        yield name, type(thing).__name__


def _function_facts(name: str, function: Callable[..., object]) -> Iterator[Fact]:
    parameters = inspect.signature(function).parameters.values()
    hints = _hints(function)
    named = [
        each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]
    yield name, "async" if inspect.iscoroutinefunction(function) else "def"
    yield name, f"requires {[each.name for each in named if each.default is each.empty]}"
    yield name, f"returns {_type_name(hints.get('return', Any))}"
    # A dataclass's fields already give the types of its constructor's parameters.
    is_generated = function.__code__.co_filename.startswith("<")
    for place, parameter in enumerate(parameters):
        subject = name if is_generated else f"{name} {parameter.name}"
        if parameter.name in ("self", "_"):
            continue
        usage = f"{parameter.kind.name.lower()} {parameter.name}"
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            usage += f" at {place}"
        if parameter.default is not parameter.empty:
            usage += f" = {parameter.default!r}"
        yield subject, usage
        if parameter.name in hints and not is_generated:
            sequences = _alternatives(importlib.import_module("swsieve").Sequences)
            taken = _alternatives(hints[parameter.name])
            if set(sequences) <= set(taken):
                taken = ["Sequences", *(each for each in taken if each not in sequences)]
            yield from ((subject, f"takes {each}") for each in taken)


def _hints(thing: Any) -> dict[str, Any]:
    # The package imports pandas only for type checkers.
    return typing.get_type_hints(thing, localns={"pandas": pandas})


def _alternatives(hint: Any) -> list[str]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return [name for part in typing.get_args(hint) for name in _alternatives(part)]
    if typing.get_origin(hint) is typing.Literal:
        return [repr(value) for value in typing.get_args(hint)]
    # Unlike `repr`, this names no private module, and is the same in every version of Python.
    origin = typing.get_origin(hint) or hint
    name = getattr(origin, "__name__", None) or getattr(origin, "_name", None) or repr(origin)
    arguments = ", ".join(map(_type_name, typing.get_args(hint)))
    return [f"{name}[{arguments}]" if arguments else name.replace("NoneType", "None")]


def _type_name(hint: Any) -> str:
    return " | ".join(sorted(_alternatives(hint)))


SURFACES: dict[str, Callable[[Path], Iterator[Fact]]] = {
    "flags": flags,
    "openapi": openapi,
    "python": python,
}
