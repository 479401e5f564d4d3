"""When loops are compiled, and what their cache survives."""

import importlib
import os
import subprocess
import sys
import time

import pytest

from srcsel.coverage import compiled, dispatcher
from srcsel.coverage.effort import Effort
from tests.support import HEADQUARTERS, ROOT

HEAD = "from srcsel.coverage.compiled import compiled\n"
CALLEE = HEAD + "@compiled\ndef inner(x): return x + {}\n"
CALLER = HEAD + "from loops.callee import inner\n@compiled\ndef outer(x): return inner(x)\n"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Calls a loop as a new process would. Returns its result, and whether it was cached."""
    package = tmp_path / "loops"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(dispatcher.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run(step=1):
        (package / "callee.py").write_text(CALLEE.format(step))
        dispatcher._source_digest.cache_clear()
        outer = importlib.import_module("loops.caller").outer
        result = outer(1)
        for name in ("loops", "loops.caller", "loops.callee"):
            del sys.modules[name]
        return result, bool(outer._dispatcher.stats.cache_hits)

    return run


def test_a_change_to_a_callee_in_another_file_is_seen(run):
    assert [run(1), run(1), run(2), run(2)] == [(2, False), (2, True), (3, False), (3, True)]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"\0", b"\1")]
)
def test_a_damaged_cache_is_replaced(run, tmp_path, damage):
    run()
    for file in (tmp_path / "cache").rglob("*.nb?"):
        file.write_bytes(damage(file.read_bytes()))
    assert [run(), run()] == [(2, False), (2, True)]


def test_a_cache_that_cannot_be_written_is_done_without(run, tmp_path):
    run()
    for file in list((tmp_path / "cache").rglob("*.nb?")):
        file.unlink()
        file.mkdir()
    assert run() == (2, False)


def test_compiling_is_not_charged_to_a_time_limit(run, monkeypatch):
    now, compile_now = [0.0], dispatcher.CPUDispatcher.compile

    def compile_slowly(self, signature):
        now[0] += 100
        return compile_now(self, signature)

    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(compiled, "_paused", compiled._Paused())
    monkeypatch.setattr(dispatcher.CPUDispatcher, "compile", compile_slowly)
    effort = Effort(10, 1)
    run()
    assert now[0] >= 200
    now[0] += 3
    assert effort.seconds_left == 7


def output_of(code, **settings):
    command, environment = [sys.executable, "-c", code], os.environ | settings
    return subprocess.check_output(command, text=True, cwd=ROOT, env=environment).split()


def test_loops_are_compiled_even_if_numba_is_told_not_to(tmp_path):
    code = """
import numba, numpy as np
from srcsel.coverage.argmax import _gain
print(_gain(np.array([0, 2]), np.arange(2), np.full(2, 2**31 - 1, np.int32), 0))
print(numba.config.DISABLE_JIT)
"""
    found = output_of(code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert found == [str(2**32 - 2), "1"]


def test_small_runs_import_only_what_they_use(tmp_path):
    code = f"""
import sys, srcsel
from benchmarks.solving import solve
from tests.coverage.problems import NOTHING, problem_of
from tests.oracles import random_instance
srcsel.select({str(HEADQUARTERS)!r}, out={str(tmp_path / "out")!r})
srcsel.select({str(HEADQUARTERS)!r}, objective="accuracy", budget=3)
print("highspy" in sys.modules)
instance = random_instance(1, 100, 60)
solve(problem_of(instance, instance.total), NOTHING)
print("numba" in sys.modules)
"""
    assert output_of(code) == ["False", "False"]
