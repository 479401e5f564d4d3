"""What a small run on the command line leaves unloaded."""

import subprocess
import sys

from tests.support import HEADQUARTERS

SCRIPT = """
import sys
from srcsel.cli import main

try:
    main()
finally:
    assert not {"matplotlib", "pyspark", "pysail"} & set(sys.modules)
"""


def test_select_and_fuse_load_neither_spark_nor_a_plotting_library(tmp_path):
    def run(command, *options):
        arguments = [command, HEADQUARTERS, "--engine", "local", *options]
        subprocess.run([sys.executable, "-c", SCRIPT, *arguments], check=True)

    run("select", "--budget", "2", "--out", tmp_path / "choice")
    run("fuse", "--plan", tmp_path / "choice", "--out", tmp_path / "answers.csv")
