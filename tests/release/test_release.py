"""Holds the binary and the Python package to version 0.1.0. `record.py` writes the fixtures."""

import difflib

import pytest
import surface
import transcript


@pytest.mark.parametrize("name", transcript.TRANSCRIPTS)
def test_commands_answer_as_released(binary, name):
    released = transcript.read(transcript.TRANSCRIPTS[name])
    report = []
    for then, now in zip(released, transcript.replay(binary, released), strict=True):
        if not transcript.keeps(then.outcome, now.outcome):
            difference = difflib.unified_diff(then.outcome, now.outcome, lineterm="", n=1)
            report += [f"\n$ {then.command}", *list(difference)[2:]]
    if report:
        pytest.fail("\n".join([f"in {transcript.INPUTS}:", *report]), pytrace=False)


@pytest.mark.parametrize("name", surface.SURFACES)
def test_nothing_released_is_lost_or_changed(binary, name):
    released = surface.read(name)
    assert released
    assert sorted(released - set(surface.SURFACES[name](binary))) == []


@pytest.mark.parametrize(
    ("current", "is_kept"),
    [
        (["|a", 'json {"summary":{"hits":1,"later":2}}'], True),
        (["|a", 'json {"summary":{"hits":2}}'], False),
        (["|a", 'json {"summary":{"hits":1.0}}'], False),
        (["|a", 'json {"summary":{}}'], False),
        (["|b", 'json {"summary":{"hits":1}}'], False),
        (["|a"], False),
    ],
)
def test_an_outcome_may_only_gain_keys(current, is_kept):
    assert transcript.keeps(["|a", 'json {"summary":{"hits":1}}'], current) == is_kept


def request_facts(required=("id",), **properties):
    schema = {"additionalProperties": False, "required": list(required), "properties": properties}
    return set(surface.document_facts("Request", schema))


def test_a_request_may_gain_only_what_is_optional():
    text = {"type": "string"}
    released = request_facts(id=text)
    assert released <= request_facts(id=text | {"description": "reworded"}, later=text)
    assert not released <= request_facts(["id", "later"], id=text, later=text)
    assert not released <= request_facts(id=text | {"maxLength": 9})


def test_a_function_may_gain_only_what_is_optional():
    def facts(function):
        return set(surface.object_facts("f", function))

    released = facts(lambda a, b=1: None)
    assert released <= facts(lambda a, b=1, *, later=None: None)
    assert not released <= facts(lambda a, b=1, *, later: None)
    assert not released <= facts(lambda a, later=None, b=1: None)
    assert not released <= facts(lambda a, b=2: None)
