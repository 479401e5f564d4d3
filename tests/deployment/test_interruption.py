import os
import signal
import subprocess

import pandas as pd
import pytest

from tests.deployment.processes import ENVIRONMENT, python, wait_for
from tests.support import HEADQUARTERS, command, summary_of

pytestmark = pytest.mark.deployment

DIE_WHILE_WRITING = """
import os, signal, sys
from srcsel.cli import main
from srcsel.publish import files

def half(table, stream):
    stream.write(b"PAR1")
    stream.flush()
    os.kill(os.getpid(), signal.SIGKILL)

files._write_parquet = half
main(sys.argv[1:])
"""


def test_a_driver_killed_while_writing_parquet(select, tmp_path):
    select(HEADQUARTERS, budget=1, out=tmp_path, format="parquet")
    files, arguments = (
        sorted(os.listdir(tmp_path)),
        ["select", HEADQUARTERS, "--out", tmp_path, "--format", "parquet"],
    )
    assert python(DIE_WHILE_WRITING, *arguments).returncode == -signal.SIGKILL
    assert pd.read_parquet(tmp_path / "selection.parquet").source.tolist() == ["S1"]
    summary_of(*arguments)
    assert len(pd.read_parquet(tmp_path / "selection.parquet")) == 4
    assert sorted(os.listdir(tmp_path)) == files


def test_sigterm_cancels_and_cleans_up(tmp_path, write):
    rows = "".join(f"s{number},i{number},v\n" for number in range(3000))
    claims, log, scratch = (
        write("c.csv", "source,item,value\n" + rows),
        tmp_path / "log",
        tmp_path / "scratch",
    )
    arguments = command(
        "select",
        claims,
        "--driver-claims",
        1,
        "--out",
        tmp_path / "out",
        "--verbose",
        "--engine",
        "spark",
    )
    with open(log, "w") as output:
        process = subprocess.Popen(
            arguments,
            stderr=output,
            env={**ENVIRONMENT, "SPARK_LOCAL_DIRS": str(scratch)},
            start_new_session=True,
        )
    try:
        wait_for(lambda: "Picking sources" in log.read_text() or process.poll(), "the rounds")
        process.terminate()
        assert process.wait(120) == 128 + signal.SIGTERM
    finally:
        process.kill()
    assert "Traceback" not in log.read_text()
    assert not (tmp_path / "out").exists()
    assert os.listdir(scratch) == []
