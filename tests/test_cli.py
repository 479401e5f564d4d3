import json
import os
import re
import sys

import pytest

from srcsel.cli import main
from srcsel.commands import options_for
from srcsel.core.errors import SrcselError
from tests.support import COSTS, HEADQUARTERS, picks, run


@pytest.fixture
def cli(capsys, keep_sessions):
    """In this process, on the local engine. Gives the exit code, the output and the errors."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, arguments), "--engine", "local"])
        return stopped.value.code, *capsys.readouterr()

    return call


@pytest.mark.deployment
def test_on_spark_json_alone_goes_to_standard_output_and_the_log_is_quiet():
    done = run("select", HEADQUARTERS, "--json", "--engine", "spark")
    summary = json.loads(done.stdout)
    assert sorted(picks(summary)) == ["S1", "S4", "S5", "S7"]
    promised = "cost contribution total_contribution coverage bound gap rounds"
    promised += " timings options warnings format_version"
    assert set(promised.split()) <= set(summary)
    assert all(
        re.match(r"\d{4}-\d\d-\d\dT\S+ srcsel: .* took", line) for line in done.stderr.splitlines()
    )


def test_the_summary_for_a_buyer(cli):
    code, out, _ = cli(
        "select", HEADQUARTERS, "--costs", COSTS, "--budget", 100, "--solver", "greedy"
    )
    assert code == 0
    assert re.search(r"1 +S5 +15 +1\.35 +27%", out)
    assert re.search(r"to cover +50% +90% +95% +99% +100%", out)
    assert "optimal" not in out
    assert re.match(r"Buy S5, S3 and S4, for 100.\nExpect \d+% of the answers to be right ", out)
    assert re.search(r"only it has +closest source", out)


def test_long_lists_are_cut_and_names_cannot_alter_the_terminal(cli, write):
    rows = "".join(f"s{number},i{number},v\n" for number in range(60))
    _, out, _ = cli("select", write("c.csv", f"source,item,value\n\x1b[2J[red]x\u202e,i,v\n{rows}"))
    assert "38 more" in out
    assert r"\x1b[2J[red]x\u202e" in out
    assert "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["select", "absent.csv"], "absent.csv: no such file"),
        (["select"], "No claims"),
        (["select", HEADQUARTERS, "--budget", "lots"], "--budget is 'lots'"),
        (["select", HEADQUARTERS, "--solver", "best"], "'refine', 'greedy' or 'grasp'"),
        (["select", HEADQUARTERS, "--master", "local"], "--master and --engine"),
        (["select", "nowhere://me:hunter2@host/a"], r"nowhere://\*\*\*@host/a"),
        (["truth", HEADQUARTERS], "needs --out"),
        (["index", HEADQUARTERS], "needs --out"),
        (["generate"], "--out is required"),
    ],
)
def test_bad_input_exits_2_with_one_line(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert "hunter2" not in err


@pytest.mark.parametrize("version", [None, "11.0.2", "1.8.0_292"])
def test_without_java_17(tmp_path, write, version):
    if version:
        write("java", f"#!/bin/sh\necho 'openjdk version \"{version}\"' >&2\n").chmod(0o755)
    environment = {name: value for name, value in os.environ.items() if name != "JAVA_HOME"}
    done = run(
        "select", HEADQUARTERS, "--engine", "spark", env={**environment, "PATH": str(tmp_path)}
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "Java 17 or newer" in done.stderr
    assert "apt install" in done.stderr


@pytest.mark.parametrize("gate", [["--min-coverage", "0.99"], ["--max-cost", "1.5"]])
def test_the_quality_gate_exits_3_without_publishing(cli, tmp_path, gate):
    code, _, err = cli("select", HEADQUARTERS, "--budget", 2, "--out", tmp_path / "out", *gate)
    assert (code, os.listdir(tmp_path)) == (3, [])
    assert gate[0] in err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_files(write, encoding):
    config = write(
        "job.toml",
        'claims = "é.csv"\r\nBudget = 0.3\r\nsource-col = 1\r\nrun_id = 2026-01-31\r\n',
        encoding,
    )
    options = options_for("select", {"config": config})
    assert (options.claims, str(options.budget), options.source_col, options.run_id) == (
        "é.csv",
        "0.3",
        "1",
        "2026-01-31",
    )
    options = options_for("select", {"config": config, "coverage": "0.5", "source_col": "s"})
    assert (options.budget, options.source_col) == (None, "s")


@pytest.mark.parametrize(
    ("text", "message"),
    [("bugdet = 1", "'bugdet' in .*Did you mean 'budget'"), ("a = = 1", "not valid TOML")],
)
def test_bad_settings_files(write, text, message):
    with pytest.raises(SrcselError, match=message):
        options_for("select", {"config": write("job.toml", text)})


def test_help_starts_no_jvm():
    done = run("select", "--help", env={"PATH": os.path.dirname(sys.executable), "COLUMNS": "200"})
    assert done.returncode == 0
    assert "--driver-claims" in done.stdout


def test_an_input_given_twice_is_refused_and_a_glob_reads_both(cli, write, tmp_path):
    first, second = write("a.csv", "source\nS1\n"), write("b.csv", "source\nS2\n")
    code, _, err = cli("select", HEADQUARTERS, "--exclude", first, "--exclude", second)
    assert (code, "--exclude was given 2 times" in err) == (2, True)
    both = tmp_path / "{a,b}.csv"
    _, out, _ = cli("select", HEADQUARTERS, "--exclude", both, "--budget", 7, "--json")
    assert not {"S1", "S2"} & set(picks(json.loads(out)))
