"""The documented spark-submit command, and the other jobs, on HDFS and through S3A."""

import io
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import srcsel
from srcsel.read.tables import DRIVER_BYTES
from srcsel.shipping import write_zip
from tests.deployment.processes import ENVIRONMENT, spark_submit
from tests.deployment.stores import S3, Hdfs, exists
from tests.support import ROOT, picks

pytestmark = [pytest.mark.deployment, pytest.mark.lengthy]

BUDGET, OUT = 50_000, "/results/sources"
"""As in the docs."""

OTHER_JOBS = """
import os, signal, sys
import srcsel
from srcsel.engine.spark.hadoop import HadoopStorage

root = sys.argv[1]
goal = {"costs": f"{root}/data/costs.csv", "solver": "greedy"}
for claims in ("other.parquet", "claims"):
    srcsel.build_index(f"{root}/data/{claims}", f"{root}/index", truth="vote")
srcsel.select(index=f"{root}/index", budget=50_000, out=f"{root}/indexed", **goal)
for _ in range(2):
    srcsel.fuse(f"{root}/data/new.csv", f"{root}/results/sources", out=f"{root}/answers.csv")

def move(self, path, target, move=HadoopStorage._move):
    if target.endswith("summary.json"):
        print("killed while publishing", flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
    move(self, path, target)

HadoopStorage._move = move
where = {"out": f"{root}/results/sources", "status": f"{root}/status.json"}
srcsel.select(f"{root}/data/new.csv", truth="vote", **where, **goal)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A checkout's files, and the claims of six vendors."""
    folder, draw = tmp_path_factory.mktemp("stores"), np.random.default_rng(0)
    (folder / "jobs").symlink_to(ROOT / "jobs")
    write_zip(folder / "dist/srcsel.zip")
    (folder / "other_jobs.py").write_text(OTHER_JOBS)
    item, source = np.nonzero(draw.random((3_000, 6)) < 0.6)
    wrong = draw.integers(1, 4, len(item)) * (draw.random(len(item)) < 0.05 * (source + 1))
    claims = pd.DataFrame({"source": source, "item": item, "value": 10 * item + wrong})
    claims = claims.astype(str).radd(["vendor-", "item-", "value-"])
    (folder / "data/claims").mkdir(parents=True)
    # Padded, so that the executors read them, and there is still little to work out.
    padded = claims.assign(note="x" * (DRIVER_BYTES // len(claims)))
    for part in range(2):
        padded[part::2].to_csv(folder / f"data/claims/part {part}.csv", index=False)
    claims[:500].to_csv(folder / "data/new.csv", index=False)
    costs = {"source": sorted(set(claims.source)), "cost": range(20_000, 8_000, -2_000)}
    pd.DataFrame(costs).to_csv(folder / "data/costs.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def expected(folder):
    """From the local disk, on the local engine."""
    job = folder / "data/claims", folder / "data/costs.csv"
    result = srcsel.select(*job, budget=BUDGET, out=folder / "out", engine="local")
    plain = srcsel.select(*job, budget=BUDGET, truth="vote", solver="greedy", engine="local")
    srcsel.fuse(folder / "data/new.csv", folder / "out", out=folder / "fused.csv", engine="local")
    return result, plain


def awkward_parquet(claims, size):
    """Too large to be one row of an executor, and with a type that Spark can't read."""
    table, draw = pa.Table.from_pandas(pd.read_csv(claims)), np.random.default_rng(0)
    table = table.append_column("seen", pa.array(range(len(table)), pa.timestamp("ns")))
    table = table.append_column("scan", [[draw.bytes(size // len(table)) for _ in table[0]]])
    parquet.write_table(table, content := io.BytesIO(), row_group_size=100)
    return content.getvalue()


def documented_command(store):
    text = (ROOT / "docs/cluster.md").read_text().replace("\\\n", "")
    command = re.search(r"^spark-submit (.*)", text, re.MULTILINE)[1]
    return shlex.split(command.replace("yarn", "local[2]").replace("hdfs://", store.root))


def published(store, out):
    """The summary and the files, as docs/results.md tells readers to find them."""
    summary = json.loads(store.get(f"{out}/summary.json"))
    return summary, {name: store.get(f"{out}/{path}") for name, path in summary["files"].items()}


@pytest.mark.parametrize(("kind", "parquet_bytes"), [(Hdfs, 280_000_000), (S3, 10_000)])
def test_a_scheduled_job(kind, parquet_bytes, folder, expected, tmp_path):
    result, plain = expected
    with kind().running(tmp_path) as store:
        for path in folder.glob("data/**/*.csv"):
            store.put(f"/{path.relative_to(folder)}".replace(" ", "%20"), path.read_bytes())
        store.put("/data/other.parquet", awkward_parquet(folder / "data/new.csv", parquet_bytes))

        def submit(*arguments):
            done = spark_submit(
                folder, store.settings, *arguments, AWS_EC2_METADATA_DISABLED="true"
            )
            assert "hunter2" not in done.stdout
            return done

        done = submit(*documented_command(store))
        assert done.returncode == 0, done.stdout
        first, files = published(store, OUT)
        assert first["selected"] == result.summary["selected"]
        for name in ("selection.csv", "answers.csv", "overlap.csv"):
            assert files[name] == (folder / "out" / name).read_bytes()

        done = submit(
            "--master", "local[2]", "--py-files", "dist/srcsel.zip", "other_jobs.py", store.root
        )
        assert "killed while publishing" in done.stdout, done.stdout
        assert picks(published(store, "/indexed")[0]) == plain.sources
        assert store.get("/answers.csv") == (folder / "fused.csv").read_bytes()
        assert published(store, OUT) == (first, files)
        assert json.loads(store.get("/status.json"))["outcome"] == "running"

        done = submit(*documented_command(store))
        assert done.returncode == 0, done.stdout
        second, again = published(store, OUT)
        assert second["changes"]["previous_run_id"] == first["run_id"]
        assert again["answers.csv"] == files["answers.csv"]
        assert not exists(store, f"{OUT}/{first['files']['answers.csv']}")


WITHOUT_A_JVM = """
from srcsel.engine.published import read_published
from srcsel.engine.storage import ArrowStorage
from srcsel.publish.drafts import publish_files
from srcsel.publish.files import document_writer
from srcsel.publish.folder import Folder

for text in ("old", "new"):
    folder = Folder(ArrowStorage(out := "s3a://bucket/out"), out, "summary.json")
    folder.check(["plan.json"], [])
    publish_files(folder, {"plan.json": document_writer(text)}, {"srcsel_version": "1"})
    print(read_published(out, "plan.json").text, len(folder.storage.children(out)))
"""


def test_s3_as_a_connect_client_and_load_plan_reach_it(tmp_path):
    with S3().running(tmp_path) as store:
        environment = {name: value for name, value in ENVIRONMENT.items() if name[:4] != "AWS_"}
        environment |= {
            "AWS_ENDPOINT_URL": store.url,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
        }
        command = [sys.executable, "-c", WITHOUT_A_JVM]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.stdout.splitlines() == ["old 2", "new 2"], done.stderr
        assert published(store, "/out")[1] == {"plan.json": b"new"}
