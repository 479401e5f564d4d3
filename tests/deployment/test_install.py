"""Installed outside the checkout. Dependencies are borrowed from this environment, to save time."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from srcsel.shipping import write_zip
from tests.deployment import installs
from tests.deployment.processes import ENVIRONMENT
from tests.support import HEADQUARTERS, ROOT

pytestmark = pytest.mark.deployment


def check(*command, **settings):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, **{"env": ENVIRONMENT, **settings}
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture
def environment(tmp_path):
    venv.create(tmp_path / "venv", symlinks=True, with_pip=True)
    packages = next(tmp_path.glob("venv/lib/python*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return tmp_path / "venv/bin"


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(
        ROOT / "srcsel", tmp_path / "copy/srcsel", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path / "copy")
    return tmp_path / "copy"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed(tmp_path, environment, copy, source):
    if source == "wheel":
        check(sys.executable, "-m", "build", "--wheel", copy)
        (package,) = copy.glob("dist/*.whl")
    else:
        for step in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "copy"],
        ):
            check("git", *step, cwd=copy)
        package = f"git+{copy.as_uri()}"
    check(environment / "pip", "install", "--no-deps", "--ignore-installed", package)
    check(environment / "srcsel", "select", HEADQUARTERS, "--out", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out/summary.json").read_text())["cost"] == 4
    assert not list(tmp_path.glob("venv/**/srcsel/**/*.nbi")), "a small run compiles nothing"


def test_from_a_zip_with_nowhere_to_cache(tmp_path, environment):
    (tmp_path / "file").touch()
    settings = {
        "PYTHONPATH": write_zip(tmp_path / "srcsel.zip"),
        "XDG_CACHE_HOME": str(tmp_path / "file/cache"),
    }
    check(
        environment / "python",
        "-m",
        "srcsel",
        "select",
        HEADQUARTERS,
        "--out",
        "out",
        cwd=tmp_path,
        env=ENVIRONMENT | settings,
    )
    assert json.loads((tmp_path / "out/summary.json").read_text())["cost"] == 4


AFTER_PYSPARK = """
import sys
import deltalake, pyarrow.csv, srcsel

claims, table, engine = sys.argv[1:]
if engine == "local":
    deltalake.write_deltalake(table, pyarrow.csv.read_csv(claims))
    claims = table
result = srcsel.select(claims, engine=engine, out=table + "-out")
assert result.to_spark().count() == len(result.answers) > 0
"""


@pytest.mark.lengthy
@pytest.mark.parametrize("engine", ["local", "spark"])
def test_installed_after_pyspark_3_5_alone(tmp_path, engine):
    folder = installs.lone_pyspark()
    assert list(installs.packages_of(folder).glob(f"pyspark-{installs.LONE_PYSPARK}*"))
    variables = {name: value for name, value in ENVIRONMENT.items() if "SPARK" not in name}
    job = AFTER_PYSPARK, HEADQUARTERS, tmp_path / "claims", engine
    check(folder / "bin/python", "-c", *job, cwd=tmp_path, env=variables | {"PYTHONPATH": ROOT})
    assert json.loads((tmp_path / "claims-out/summary.json").read_text())["cost"] == 4
