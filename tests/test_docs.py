"""Each page's `sh` and `python` examples run in order, in a folder of their own."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
ELSEWHERE = re.compile(r"^scripts/|^pip |airflow", re.MULTILINE)
"""Examples that install software or need Airflow. `.ci/run` and the install tests cover ours."""
QUOTE_THEIR_OUTPUT = {"README", "tutorial"}


def examples(page):
    found = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [(language, code) for language, code in found if not ELSEWHERE.search(code)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.deployment
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.stem)
def test_examples_run(page, tmp_path, request):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    if "$SRCSEL_DATA" in page.read_text():
        environment["SRCSEL_DATA"] = str(request.getfixturevalue("data").resolve())
    for folder in ("examples", "conf"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    printed = []
    for language, shell in (("sh", ["bash", "-ec"]), ("python", [sys.executable, "-c"])):
        if script := "\n".join(code for kind, code in examples(page) if kind == language):
            done = subprocess.run(
                [*shell, script], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            assert done.stdout
            printed += done.stdout.split()
    if page.stem in QUOTE_THEIR_OUTPUT:
        for quote in re.findall(r"^```text\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL):
            for line in quote.splitlines():
                assert " ".join(line.split()) in " ".join(printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
