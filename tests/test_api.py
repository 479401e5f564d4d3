"""The examples in the public functions' docstrings run, and print what they show."""

import doctest
import inspect
import shutil
from pathlib import Path

import pytest

from srcsel import api

PUBLIC = [
    name
    for name, function in inspect.getmembers(api, inspect.isfunction)
    if function.__module__ == api.__name__ and not name.startswith("_")
]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    shutil.copytree(Path(__file__).parents[1] / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    (example,) = doctest.DocTestFinder().find(getattr(api, name), globs={})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
