import threading

import pytest
from werkzeug.exceptions import TooManyRequests

from speclib.search.server import background
from speclib.search.server.background import Background


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 0)


def test_a_slow_report_is_made_once_and_not_waited_for():
    reports, go, runs = Background(), threading.Event(), []

    def work():
        runs.append(go.wait())
        return "tree"

    assert reports.result("a", work) is None and reports.result("a", work) is None
    go.set()
    assert reports.result("a", work, insist=True) == reports.result("a", work) == "tree"
    assert len(runs) == 1


def test_a_failure_is_raised_and_then_tried_again():
    reports = Background()
    with pytest.raises(ZeroDivisionError):
        reports.result("a", lambda: 1 / 0, insist=True)
    assert reports.result("a", lambda: 1, insist=True) == 1


def test_only_a_few_run_at_once():
    reports, go = Background(), threading.Event()
    with pytest.raises(TooManyRequests):
        for key in range(4):
            reports.result(key, go.wait)
    go.set()
