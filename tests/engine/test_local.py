"""The local engine as a guest in its caller's process."""

import errno
import gc
import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import srcsel
from srcsel.engine.local import holding
from tests.deployment.processes import free_port
from tests.index.test_shards import same, vendors
from tests.support import HEADQUARTERS

PICKS = ["S1", "S2"]
JOB = """
import json, os, signal, stat, sys, threading
import srcsel

def job(**options):
    return srcsel.select(sys.argv[1], budget=2, solver="greedy", **options).sources

def workers():
    return sum(not each.daemon for each in threading.enumerate()) - 1
"""

LEAVES_NO_TRACE = """
def state():
    return dict(os.environ), [signal.getsignal(each) for each in signal.valid_signals()]

def sockets():
    '''Python's audit hook would not see those of a library in Rust or C.'''
    paths = [entry.path for entry in os.scandir("/dev/fd")]
    return {path for path in paths if os.path.exists(path) and stat.S_ISSOCK(os.stat(path).st_mode)}

before, inherited, used = state(), sockets(), []
sys.addaudithook(lambda name, _: name.startswith(("socket.", "subprocess.")) and used.append(name))
index = srcsel.build_index(sys.argv[1], "index")
picks = [job(driver_claims=5), srcsel.select(index=index, budget=2, solver="greedy").sources]
print(json.dumps({
    "picks": picks,
    "as_it_was": state() == before,
    "started": used + sorted(sockets() - inherited),
    "imported": sorted({"pyspark", "pysail", "grpc", "py4j"} & set(sys.modules)),
    "threads": workers(),
}))
"""

FROM_TWO_THREADS = """
from concurrent.futures import ThreadPoolExecutor

together = threading.Barrier(2)

def first_call(_):
    together.wait()
    return job(driver_claims=5)

print(json.dumps(list(ThreadPoolExecutor(2).map(first_call, range(2)))))
"""

IN_SHARDS = """
from srcsel.commands import stages
from srcsel.engine.local import holding, records
from srcsel.index import by_item, scan

stages.SAMPLE_CLAIMS, scan.Scan.is_tall, by_item.SHARD_CLAIMS = 0, True, 5
holding.MOST_HELD_BYTES = 0
"""

AFTER_A_FORK = """
import multiprocessing

earlier = srcsel.discover_truth(sys.argv[1])

def both(_):
    return job(), len(earlier.to_pandas())

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(json.dumps([*pool.map(both, [0]), both(0)]))
"""

SIGNAL_FROM_A_TASK = """
import itertools

until, once = records._until, threading.Lock()

def endless(stopped, rows):
    '''The first task of a pool signals, and then has work until it is told to stop.'''
    if threading.current_thread() is not threading.main_thread() and once.acquire(False):
        os.kill(os.getpid(), int(sys.argv[2]))
        for _ in until(stopped, itertools.repeat({})):
            pass
    return until(stopped, rows)

records._until = endless
signal.signal(signal.SIGINT, signal.default_int_handler)
"""

ON_THE_COMMAND_LINE = """
from srcsel.cli import main

main(["select", sys.argv[1], "--out", "out", "--status", "status.json"])
"""

AGAIN_AFTER_CTRL_C = """
try:
    job()
except KeyboardInterrupt:
    print(json.dumps([workers(), job()]))
"""

KILLED_WHILE_SPILLING = """
holding.Holder._load = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
job()
"""


@pytest.fixture
def script(tmp_path):
    def run(code, *arguments, **environment):
        usual = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
        return subprocess.run(
            [sys.executable, "-c", JOB + code, HEADQUARTERS, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=usual | environment,
            timeout=600,
        )

    return run


def printed(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_run_behind_a_dead_proxy_opens_no_socket_and_leaves_no_trace(script):
    proxy = f"http://127.0.0.1:{free_port()}"
    assert printed(script(LEAVES_NO_TRACE, http_proxy=proxy, https_proxy=proxy)) == {
        "picks": [PICKS, PICKS],
        "as_it_was": True,
        "started": [],
        "imported": [],
        "threads": 0,
    }


def test_the_first_calls_may_come_from_two_threads(script):
    assert printed(script(FROM_TWO_THREADS)) == [PICKS, PICKS]


def test_a_forked_process_makes_calls_and_reads_earlier_results(script):
    assert printed(script(IN_SHARDS + AFTER_A_FORK)) == [[PICKS, 14], [PICKS, 14]]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_stops_the_threads_and_ends_the_command(script, tmp_path, number, code):
    done = script(IN_SHARDS + SIGNAL_FROM_A_TASK + ON_THE_COMMAND_LINE, int(number))
    assert (done.returncode, done.stderr.splitlines()[-1]) == (code, "srcsel: stopped.")
    assert "Traceback" not in done.stderr
    assert json.loads((tmp_path / "status.json").read_text())["outcome"] == "stopped"
    assert not (tmp_path / "out").exists()


def test_the_next_call_works_after_ctrl_c(script):
    done = script(IN_SHARDS + SIGNAL_FROM_A_TASK + AGAIN_AFTER_CTRL_C, int(signal.SIGINT))
    assert printed(done) == [0, PICKS]


def test_a_killed_run_leaves_nothing_in_the_temporary_folder(script, tmp_path):
    done = script(IN_SHARDS + KILLED_WHILE_SPILLING, TMPDIR=str(tmp_path))
    assert done.returncode == -signal.SIGKILL, done.stderr
    assert os.listdir(tmp_path) == []


@pytest.mark.deployment
def test_an_index_of_more_than_128_mb_from_the_driver(select, tmp_path):
    draw = np.random.default_rng(0)
    values = [draw.bytes(5000).hex() for _ in range(14_000)]
    claims = pa.table({"source": ["a", "b"] * 7000, "item": range(14_000), "value": values})
    assert claims.nbytes > 128 << 20
    index = srcsel.build_index(claims, tmp_path, truth="vote", normalize="exact", engine="local")
    assert sorted(select(index=index, solver="greedy").answers.value) == sorted(values)


@pytest.mark.parametrize("room", [0, 20_000])
def test_spilling_changes_no_result(select, in_shards, monkeypatch, tmp_path, room):
    claims, gold = vendors(0)

    def results(folder):
        options = {"budget": 3, "gold": gold, "rho": 0.8, "solver": "greedy"}
        with in_shards():
            by_item = select(claims, **options)
        index = srcsel.build_index(claims, tmp_path / folder, engine="local")
        return by_item, select(index=index, driver_claims=50, **options)

    expected, files, make = results("held"), [], tempfile.TemporaryFile
    monkeypatch.setattr(holding, "MOST_HELD_BYTES", room)
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **given: files.append(file := make(**given)) or file
    )
    found = results("spilled")
    for at in range(2):
        same(found[at], expected[at])
        assert found[at].selected == expected[at].selected
        assert_frame_equal(found[at].answers, expected[at].answers, check_exact=True)
    del found
    gc.collect()
    assert {file.closed for file in files} == {True}


def test_a_full_temporary_folder_is_named(select, in_shards, monkeypatch, tmp_path):
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(holding, "MOST_HELD_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Full())
    threads = set(threading.enumerate())
    with in_shards(), pytest.raises(srcsel.SrcselError, match=r"No space left.*TMPDIR") as caught:
        select(HEADQUARTERS)
    assert str(tmp_path) in str(caught.value)
    assert all(each.daemon for each in set(threading.enumerate()) - threads)
