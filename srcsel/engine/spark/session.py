"""Start Spark, or connect to it, when the caller has no session."""

from __future__ import annotations

import atexit
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, cast

import srcsel
from srcsel.core.errors import SetupError, first_line
from srcsel.core.footprint import memory_bytes
from srcsel.core.redact import redact
from srcsel.core.rounds import CORES
from srcsel.engine.spark import versions
from srcsel.shipping import write_zip

if TYPE_CHECKING:
    from pyspark.sql import SparkSession
    from pyspark.sql.connect.session import SparkSession as ConnectSession

log = logging.getLogger("srcsel")

_DELTA_EXTENSION = "io.delta.sql.DeltaSparkSessionExtension"
_INSTALL_JAVA = (
    "Install it with `apt install openjdk-17-jre-headless` (Debian, Ubuntu), `brew install "
    "openjdk@17` (macOS) or from adoptium.net, and put it on PATH or in JAVA_HOME. On one machine, "
    "`engine='local'` needs no Java."
)


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


@dataclass(frozen=True)
class SparkChoice:
    """How Spark is to be started, if the caller has no session."""

    master: str | None = None
    remote: str | None = None
    delta_jars: tuple[str, ...] = ()
    verbose: bool = False
    wants_delta: bool = False


@dataclass(frozen=True)
class Started:
    spark: SparkSession
    stop: Callable[[], None]


def is_local(master: str | None) -> bool:
    return bool(re.fullmatch(r"local(\[.*\])?", master or ""))


def check_java() -> None:
    home, least = os.environ.get("JAVA_HOME"), versions.least_java()
    java = shutil.which("java", path=os.path.join(home, "bin") if home else None)
    if java is None:
        where = f"in JAVA_HOME ({home})" if home else "on PATH"
        raise SetupError(
            f"Spark needs Java {least} or newer, and there is none {where}. {_INSTALL_JAVA}"
        )
    answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
    version = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    if version is None or int(version[1]) < least:
        found = f"is Java {version[1]}" if version else "does not run"
        raise SetupError(f"Spark needs Java {least} or newer, and {java} {found}. {_INSTALL_JAVA}")


def local_settings(short_lived: bool) -> dict[str, str]:
    # The optimising compiler costs a short run more than it gives back.
    java_options = "-XX:+UseParallelGC" + " -XX:TieredStopAtLevel=1" * short_lived
    return {
        "spark.driver.memory": f"{max(1024, memory_bytes() // 4 >> 20)}m",
        "spark.driver.maxResultSize": "0",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.extraJavaOptions": java_options,
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str(2 * CORES),
        "spark.executorEnv.PYTHONPATH": str(Path(srcsel.__file__).parent.parent),
    }


def delta_settings(jars: Sequence[str], resolve: bool = True) -> dict[str, str]:
    settings = {
        "spark.sql.extensions": _DELTA_EXTENSION,
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.databricks.delta.snapshotPartitions": str(CORES),
    }
    if jars:
        found = [
            jar
            for each in map(Path, jars)
            for jar in (sorted(each.glob("*.jar")) if each.is_dir() else [each])
        ]
        if not found or not all(jar.is_file() for jar in found):
            raise SetupError(f"`delta_jars`: no jar at {', '.join(jars)}.")
        settings["spark.jars"] = ",".join(str(jar.resolve()) for jar in found)
    elif resolve:
        settings["spark.jars.packages"] = _delta_to_fetch()
    return settings


def _delta_to_fetch() -> str:
    version = versions.pyspark_version()
    if package := versions.delta_package(version):
        return package
    raise SetupError(
        f"srcsel knows of no Delta that works with PySpark {version}. Install PySpark 4.2.0, or "
        "give `delta_jars`."
    )


def has_delta(spark: SparkSession) -> bool:
    """Return whether the session has Delta.

    Where a server hides its settings, a missing Delta shows only at the first read or write.
    """
    try:
        extensions = spark.conf.get("spark.sql.extensions", None) or ""
        # Databricks has Delta built in, as its default format.
        return (
            _DELTA_EXTENSION in extensions or spark.conf.get("spark.sql.sources.default") == "delta"
        )
    except Exception:
        return True


def start_spark(choice: SparkChoice, delta: bool, short_lived: bool) -> Started:
    """Start a classic Spark session, and return it with the function that stops it."""
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    submitted = under_spark_submit()
    defaults = {
        "spark.app.name": "srcsel",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "100000",
        **({} if choice.verbose else {"spark.log.level": "OFF"}),
        **(delta_settings(choice.delta_jars, resolve=not submitted) if delta else {}),
    }
    master = choice.master or (None if submitted else "local[*]")
    if is_local(master):
        defaults |= local_settings(short_lived)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ["PYSPARK_PYTHON"] = sys.executable
    if master and not submitted:
        defaults["spark.master"] = master
    if SparkContext._gateway is None and not submitted:
        _launch_jvm(defaults, choice.verbose)
    SparkContext._ensure_initialized()
    # What spark-submit or spark-defaults.conf set comes first.
    settings = SparkConf()
    for name, value in defaults.items():
        if not (submitted and settings.contains(name)):
            settings.set(name, value)
    try:
        spark = SparkSession.builder.config(conf=settings).getOrCreate()
    except Exception as error:
        cause = getattr(error, "java_exception", None)
        reason = cause.toString() if cause else first_line(error)
        raise SetupError(
            f"Spark did not start on {settings.get('spark.master')}: {reason}"
        ) from error
    context = spark.sparkContext
    if not submitted and not is_local(context.master):
        context.addPyFile(write_zip(Path(context._temp_dir, "srcsel.zip")))
    return Started(spark, spark.stop if submitted else lambda: _stop_jvm(spark))


def _launch_jvm(settings: dict[str, str], verbose: bool) -> None:
    """Launch the JVM with its output in a pipe, so that it does not mix with the summary."""
    from pyspark import SparkConf, SparkContext
    from pyspark.java_gateway import launch_gateway

    versions.check_spark_home()
    check_java()
    recent: deque[str] = deque(maxlen=200)
    read_end, write_end = os.pipe()

    def follow(output: IO[str]) -> None:
        with output:
            for line in output:
                recent.append(line.strip())
                if verbose:
                    log.info("%s", redact(line.rstrip()))

    follower = threading.Thread(
        target=follow, args=[os.fdopen(read_end, errors="replace")], daemon=True
    )
    follower.start()
    try:
        try:
            conf = SparkConf(loadDefaults=False).setAll(list(settings.items()))
            gateway = launch_gateway(conf, {"stdout": write_end, "stderr": write_end})
        finally:
            os.close(write_end)
    except Exception as error:
        follower.join(5)
        causes = [line for line in recent if re.search("Exception|Error", line)]
        cause = (causes or list(recent) or [first_line(error)])[-1][:400]
        if "spark.jars.packages" in settings and any(
            "unresolved dep" in line.lower() for line in recent
        ):
            raise SetupError(
                f"Delta's jars ({settings['spark.jars.packages']}) could not be fetched from Maven "
                f"Central. On a closed network, copy them here and give `delta_jars`. ({cause})"
            ) from error
        raise SetupError(f"Spark did not start: {cause}") from error
    SparkContext._ensure_initialized(gateway=gateway)


def _stop_jvm(spark: SparkSession) -> None:
    """Stop the JVM, so that a later session can have other jars."""
    from pyspark import SparkContext

    gateway = SparkContext._gateway
    try:
        spark.stop()
    finally:
        SparkContext._gateway = SparkContext._jvm = None
        if gateway is not None and gateway.proc is not None:
            gateway.shutdown()
            gateway.proc.stdin.close()
            gateway.proc.wait(30)


def connect(url: Any) -> ConnectSession:
    # gRPC's fork handlers can abort the child in which PySpark later starts a JVM.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    try:
        from pyspark.sql.connect.session import SparkSession
    except ImportError as error:
        raise SetupError(f"Install pyspark[connect] first: {first_line(error)}") from error
    # Not through the builder, which would make it the process's active session.
    spark = SparkSession(url)
    # Left to the last collection, the close can wait for ever on a lock of gRPC's stopped thread.
    atexit.register(spark.client.close)
    return spark


@contextmanager
def _impatient(spark: ConnectSession) -> Iterator[None]:
    """Shorten the client's retries. By default it keeps trying a wrong address for ten minutes."""
    client, tries = spark.client, 4
    if hasattr(client, "get_retry_policies"):
        from pyspark.sql.connect.client.retries import DefaultPolicy

        patient = client.get_retry_policies()
        client.set_retry_policies([DefaultPolicy(max_retries=tries)])
        restore = partial(client.set_retry_policies, patient)
    else:
        policy = vars(client)["_retry_policy"]  # of Spark 3.5
        restore = partial(policy.update, dict(policy))
        policy["max_retries"] = tries
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception:
        client.close()  # or it tries the address again at exit
        raise
    restore()


def start_remote(url: str) -> Started:
    try:
        spark = connect(url)
        with _impatient(spark):
            versions.check_server(spark.version)
    except SetupError:
        raise
    except Exception as error:
        details = re.search(r'details = "(.*)"', str(error))
        reason = details[1] if details else first_line(error)
        raise SetupError(f"No Spark Connect server answers at {url} ({reason})") from error
    with tempfile.TemporaryDirectory() as folder:
        spark.addArtifacts(write_zip(Path(folder, "srcsel.zip")), pyfile=True)
    return Started(cast("SparkSession", spark), spark.stop)
