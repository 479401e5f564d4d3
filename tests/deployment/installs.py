"""What the deployment tests need beside this environment: older Sparks, jars and an S3 server.

Each is installed at first use, and kept in ~/.cache/srcsel-tests or SRCSEL_TEST_CACHE.
`python -m tests.deployment.installs` fetches them all ahead of the tests.
"""

import fcntl
import functools
import hashlib
import inspect
import os
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
POM = Path(__file__).with_name("pom.xml")
CACHE = Path(os.environ.get("SRCSEL_TEST_CACHE", Path.home() / ".cache/srcsel-tests"))
STOCK = {"pyspark": "3.5.10", "numpy": "1.26.4", "pyarrow": "15.0.2", "pandas": "2.2.3"}
"""An image of a managed cluster, with the oldest libraries that srcsel supports."""
SPARK_4_0 = "4.0.5"
LONE_PYSPARK = "3.5.6"
"""A PySpark that asks for NumPy 1, installed with no other library."""

_DEPENDENCIES = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def _kept(*depends_on):
    """`install(folder)` runs once for each state of its code and of what it depends on."""

    def decorate(install):
        @functools.cache
        def installed():
            key = hashlib.sha256(repr([inspect.getsource(install), *depends_on]).encode())
            folder = CACHE / install.__name__
            done = folder / f"done-{key.hexdigest()[:12]}"
            CACHE.mkdir(parents=True, exist_ok=True)
            with open(f"{folder}.lock", "w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not done.exists():
                    shutil.rmtree(folder, ignore_errors=True)
                    install(folder)
                    done.touch()
            return folder

        return installed

    return decorate


def _run(*command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def packages_of(environment):
    return next(environment.glob("lib/python*/site-packages"))


def _srcsel_after(folder, versions):
    """Install these, then srcsel, without constraints. Tests bring srcsel's code themselves."""
    venv.create(folder, symlinks=True, with_pip=True)
    pip = folder / "bin/pip"
    _run(pip, "install", "--no-compile", *(f"{name}=={each}" for name, each in versions.items()))
    shutil.copytree(ROOT / "srcsel", folder / "source/srcsel")
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder / "source")
    _run(pip, "install", "--no-compile", folder / "source")
    _run(pip, "uninstall", "--yes", "srcsel")


@_kept(STOCK, _DEPENDENCIES, inspect.getsource(_srcsel_after))
def stock_image(folder):
    _srcsel_after(folder, STOCK)


@_kept(LONE_PYSPARK, _DEPENDENCIES, inspect.getsource(_srcsel_after))
def lone_pyspark(folder):
    _srcsel_after(folder, {"pyspark": LONE_PYSPARK})


@_kept(SPARK_4_0)
def spark_4_0(folder):
    options = "--no-compile", "--no-deps", "--target", folder
    _run(sys.executable, "-m", "pip", "install", *options, f"pyspark=={SPARK_4_0}")


@_kept(POM.read_text())
def jars(folder):
    goal = "dependency:copy-dependencies"
    _run("mvn", "--batch-mode", "--quiet", "--file", POM, goal, f"-DoutputDirectory={folder}")


@_kept()
def moto(folder):
    venv.create(folder, symlinks=True, with_pip=True)
    _run(folder / "bin/pip", "install", "--no-compile", "moto[s3]>=5.1,<6", "flask", "flask-cors")


if __name__ == "__main__":
    for each in (jars, moto, stock_image, lone_pyspark, spark_4_0):
        each()
