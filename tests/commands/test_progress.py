import logging
import threading

from srcsel.commands import progress


def test_a_long_stage_says_that_it_is_alive(monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_A_HEARTBEAT", 0.001)
    lines, heard = [], threading.Event()
    monkeypatch.setattr(
        logging.getLogger("srcsel"), "info", lambda *line: (lines.append(line), heard.set())
    )
    with progress.Progress(lambda name: None).stage("shards"):
        assert heard.wait(60)
    assert lines[0][1] == "Grouping claims by item"
