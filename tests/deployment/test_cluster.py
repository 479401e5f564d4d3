"""A standalone master and two workers, whose Python has NumPy and PyArrow and nothing else."""

import json
import subprocess
import sys
import sysconfig
from contextlib import ExitStack

import pytest

import srcsel
from srcsel.commands import options_for, run_command
from tests.deployment import processes
from tests.deployment.processes import ENVIRONMENT, SPARK_HOME, daemon, free_port
from tests.support import HEADQUARTERS, ROOT, picks, summary_of

pytestmark = pytest.mark.deployment

KILL_AN_EXECUTOR = """
import os, signal, sys
from pathlib import Path
from srcsel.cli import main
from srcsel.engine.blocks import EngineBlocks

worker, fold, rounds = sys.argv[1], EngineBlocks.fold, []

def fold_and_kill(self, step, *rest):
    rounds.append(step.__name__)
    if rounds.count("best_candidates") == 2 and rounds[-1] == "best_candidates":
        lists = Path(f"/proc/{worker}/task").glob("*/children")
        pids = {pid for children in lists for pid in children.read_text().split()}
        # A worker may have other children.
        commands = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in pids}
        (executor,) = [pid for pid in pids if "ExecutorBackend" in commands[pid]]
        os.kill(int(executor), signal.SIGKILL)
        print("killed", executor, flush=True)
    return fold(self, step, *rest)

EngineBlocks.fold = fold_and_kill
main(["select", *sys.argv[2:]])
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cluster")


@pytest.fixture(scope="module")
def bare_python(folder):
    return processes.bare_python(folder / "bare", sysconfig.get_path("purelib"))


@pytest.fixture(scope="module")
def cluster(folder):
    port, spark_class = free_port(), SPARK_HOME / "bin/spark-class"
    url = f"spark://127.0.0.1:{port}"

    def start(kind, name, ready, *arguments):
        command = [
            spark_class,
            f"org.apache.spark.deploy.{kind}",
            "--host",
            "127.0.0.1",
            "--webui-port",
            free_port(),
            *arguments,
        ]
        return daemon(
            command,
            folder / f"{name}.log",
            ready,
            SPARK_MASTER_OPTS="-Dspark.master.rest.enabled=false",
        )

    with ExitStack() as running:
        running.enter_context(start("master.Master", "master", "ALIVE", "--port", port))
        workers = [
            running.enter_context(
                start(
                    "worker.Worker",
                    name,
                    "Successfully registered",
                    "--cores",
                    1,
                    "--memory",
                    "5g",
                    "--work-dir",
                    folder / name,
                    url,
                )
            )
            for name in ("first", "second")
        ]
        yield url, workers


@pytest.fixture(scope="module")
def submit(cluster, folder, bare_python):
    subprocess.run(
        [ROOT / "scripts/build-py-files", folder / "srcsel.zip"],
        check=True,
        env={**ENVIRONMENT, "PYTHON": str(bare_python)},
    )

    def submitted(script, *arguments):
        settings = {
            "pyspark.python": bare_python,
            "pyspark.driver.python": sys.executable,
            "driver.host": "127.0.0.1",
            "ui.enabled": "false",
            "executor.cores": 1,
            "executor.memory": "1g",
        }
        command = [
            SPARK_HOME / "bin/spark-submit",
            "--master",
            cluster[0],
            "--properties-file",
            ROOT / "conf/cluster.conf",
            "--load-spark-defaults",
            "--py-files",
            folder / "srcsel.zip",
        ]
        command += [
            word for name, value in settings.items() for word in ("--conf", f"spark.{name}={value}")
        ]
        command += ["--conf", "spark.hadoop.fs.s3a.secret.key=hunter2", script, *arguments]
        done = subprocess.run(
            list(map(str, command)), env=ENVIRONMENT, cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "hunter2" not in done.stdout + done.stderr
        return done.stdout

    return submitted


@pytest.fixture(scope="module")
def job(folder, spark):
    """Large enough to be parsed on executors, in several blocks. With local mode's result."""
    data = folder / "data"
    run_command(
        "generate",
        options_for(
            "generate",
            {"out": data, "sources": 120_000, "items": 200, "format": "csv", "engine": "local"},
        ),
    )
    local = srcsel.select(
        data / "claims", data / "costs", truth="vote", solver="greedy", spark=spark
    )
    options = ["--costs", data / "costs", "--solver", "greedy", "--driver-claims", 40_000]
    return data / "claims", options, local.sources


def written(out):
    return json.loads((out / "summary.json").read_text())


def test_spark_submit_picks_equal_local_modes(submit, job, tmp_path):
    claims, options, expected = job
    submit(ROOT / "jobs/build_index.py", claims, "--truth", "vote", "--out", tmp_path / "index")
    submit(
        ROOT / "jobs/select_sources.py",
        "--index",
        tmp_path / "index",
        *options,
        "--out",
        tmp_path / "out",
    )
    assert picks(written(tmp_path / "out")) == expected


def test_an_executor_killed_between_rounds_changes_nothing(submit, job, cluster, write, tmp_path):
    claims, options, expected = job
    script = write("kill.py", KILL_AN_EXECUTOR)
    output = submit(
        script, cluster[1][0].pid, claims, "--truth", "vote", *options, "--out", tmp_path / "out"
    )
    assert "killed" in output
    assert picks(written(tmp_path / "out")) == expected


def test_the_command_line_ships_itself_to_a_master(cluster, bare_python):
    environment = {**ENVIRONMENT, "PYSPARK_PYTHON": str(bare_python)}
    summary = summary_of(
        "select", HEADQUARTERS, "--master", cluster[0], "--driver-claims", 9, env=environment
    )
    assert sorted(picks(summary)) == ["S1", "S4", "S5", "S7"]


def test_the_local_settings_and_the_log_file(tmp_path):
    options = (
        f"-Dlog4j2.configurationFile=file:conf/log4j2.properties -Dsrcsel.log={tmp_path}/spark.log"
    )
    command = [
        SPARK_HOME / "bin/spark-submit",
        "--properties-file",
        "conf/local.conf",
        "--driver-java-options",
        options,
    ]
    command += ["jobs/select_sources.py", "--config", "conf/job.toml", "--out", tmp_path / "out"]
    done = subprocess.run(
        list(map(str, command)), env=ENVIRONMENT, cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert written(tmp_path / "out")["cost"] <= 150
    assert " INFO " not in done.stderr
    assert (tmp_path / "spark.log").exists()
