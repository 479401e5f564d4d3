"""The typed keywords, and how messages name options."""

import inspect
import typing

import pytest
from mypy import api as mypy

import srcsel
from srcsel.commands import COMMANDS
from srcsel.options.flags import with_flags
from tests.support import HEADQUARTERS, ROOT

FUNCTIONS = {"truth": "discover_truth", "index": "build_index"}
USERS_FILE = """import pandas, srcsel
from pathlib import Path
srcsel.select("x.csv", budgt=1)
srcsel.select("x.csv", solver="gredy")
srcsel.select(Path("x.csv"), {"a": 1}, budget=1.5, item_col=["a", 2], include=["a"]).cost + 1
srcsel.select(index=srcsel.build_index(pandas.DataFrame(), "index", truth="vote"))
srcsel.discover_truth("x.csv", budget=1)
"""


def choices(kind):
    inner = (kind, *typing.get_args(kind))
    return [typing.get_args(each) for each in inner if typing.get_origin(each) is typing.Literal]


@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "generate"])
def test_keywords_are_in_step_with_the_options(command):
    function = getattr(srcsel, FUNCTIONS.get(command, command))
    parameters = inspect.signature(function).parameters
    (unpacked,) = typing.get_args(eval(parameters["options"].annotation, vars(srcsel.api)))
    keywords, fields = typing.get_type_hints(unpacked), COMMANDS[command].options.model_fields
    assert {*keywords, *parameters} - {"options", "spark", "config"} == set(fields)
    for name in set(keywords) - {"config"}:
        assert choices(keywords[name]) == choices(fields[name].annotation), name


@pytest.mark.deployment
def test_mypy_checks_a_users_file(write, tmp_path, monkeypatch):
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    monkeypatch.chdir(tmp_path)
    write("mine.py", USERS_FILE)
    found = mypy.run(["mine.py", "--ignore-missing-imports", "--follow-imports=silent"])[0]
    assert [line.split(":")[1] for line in found.splitlines() if "error:" in line] == list("347")


def test_python_names_keywords():
    with pytest.raises(srcsel.SrcselError, match="`driver_claims` is '0'"):
        srcsel.select(HEADQUARTERS, driver_claims=0)


def test_the_command_line_names_flags_and_leaves_users_text_alone():
    message = "It can't read '`out`' as `out`; `other` wants `bad_rows='reject'` or `out=0.5`."
    assert with_flags(message, {"out", "bad_rows"}) == (
        "It can't read '`out`' as --out; `other` wants --bad-rows reject or --out 0.5."
    )
