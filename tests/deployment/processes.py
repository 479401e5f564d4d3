"""Spark's own daemons, on loopback, each stopped by the id that it was started with."""

import os
import signal
import socket
import subprocess
import sys
import time
import venv
from contextlib import contextmanager, suppress
from pathlib import Path

import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
ENVIRONMENT = {
    **{
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYSPARK", "SPARK"))
    },
    "SPARK_HOME": str(SPARK_HOME),
    "SPARK_LOCAL_IP": "127.0.0.1",
    "SPARK_SCALA_VERSION": "2.13",
    "PYSPARK_PYTHON": sys.executable,
    "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1",
}
TWO_EXECUTORS = "local-cluster[2,1,1024]"
"""Each a JVM of its own, with one core and Spark's default memory."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)


@contextmanager
def daemon(arguments, log, ready, **environment):
    with open(log, "w") as output:
        process = subprocess.Popen(
            list(map(str, arguments)),
            stdout=output,
            stderr=subprocess.STDOUT,
            env={**ENVIRONMENT, **environment},
            cwd=log.parent,
            start_new_session=True,
        )
    try:
        wait_for(lambda: ready in log.read_text() or process.poll() is not None, ready)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def bare_python(folder, packages):
    """An interpreter with the NumPy and PyArrow among these packages, and nothing else."""
    venv.create(folder, symlinks=True)
    own = next(folder.glob("lib/python*/site-packages"))
    for path in [*Path(packages).glob("numpy*"), *Path(packages).glob("pyarrow*")]:
        (own / path.name).symlink_to(path)
    return folder / "bin/python"


def spark_submit(folder, settings, *arguments, home=SPARK_HOME, **environment):
    """At a site whose spark-defaults.conf has these settings."""
    settings = {
        "driver.host": "127.0.0.1",
        "ui.enabled": "false",
        "master.rest.enabled": "false",
        "pyspark.driver.python": sys.executable,
        **settings,
    }
    (site := folder / "site").mkdir(exist_ok=True)
    lines = [f"spark.{name} {value}\n" for name, value in settings.items()]
    (site / "spark-defaults.conf").write_text("".join(lines))
    (core,) = home.glob("jars/spark-core_*.jar")
    environment = {
        **ENVIRONMENT,
        "PYTHONPATH": "",
        "SPARK_HOME": str(home),
        "SPARK_SCALA_VERSION": core.name.removeprefix("spark-core_").partition("-")[0],
        "SPARK_CONF_DIR": str(site),
        **environment,
    }
    command = list(map(str, [home / "bin/spark-submit", *arguments]))
    return subprocess.run(
        command,
        env=environment,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )


def python(code, *arguments, **settings):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=ENVIRONMENT, **settings)
