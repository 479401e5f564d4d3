import json

import pytest

import srcsel
from tests.support import HEADQUARTERS


def test_a_scheduler_can_tell_the_outcomes_apart(select, tmp_path, monkeypatch):
    path = tmp_path / "runs/status.json"

    def outcome_of(error, claims=HEADQUARTERS, **options):
        with pytest.raises(error):
            select(claims, solver="greedy", status=path, **options)
        status = json.loads(path.read_text())
        return status["outcome"], status["message"]

    result = select(HEADQUARTERS, solver="greedy", status=path)
    status = json.loads(path.read_text())
    assert (status["outcome"], status["run_id"]) == ("succeeded", result.summary["run_id"])
    outcome, message = outcome_of(srcsel.QualityGateError, max_cost=1)
    assert (outcome, "above `max_cost`" in message) == ("gate_failed", True)
    assert outcome_of(srcsel.SrcselError, tmp_path / "missing.csv")[0] == "refused"

    for error, expected in [
        (ValueError("s3a://me:hunter2@bucket"), "crashed"),
        (KeyboardInterrupt(), "stopped"),
    ]:

        def fail(*_, error=error):
            assert json.loads(path.read_text())["outcome"] == "running"
            raise error

        monkeypatch.setattr("srcsel.commands.stages.open_claims", fail)
        assert outcome_of(type(error))[0] == expected
        assert "hunter2" not in path.read_text()
    assert [each.name for each in path.parent.iterdir()] == ["status.json"]


@pytest.mark.parametrize("content", ["{}", "[1]", "source,item,value\n", "\xff"])
def test_another_file_is_not_replaced(select, write, content):
    path = write("status.json", content, "latin-1")
    with pytest.raises(srcsel.SrcselError, match="no status of srcsel's"):
        select(HEADQUARTERS, status=path)
    assert path.read_text("latin-1") == content
