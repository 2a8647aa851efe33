"""The server beside a build."""

import gc
import os
import shutil
from pathlib import Path

import psutil
import pytest

from speclib import Library
from speclib.errors import LibraryError
from speclib.ingest.jobs import build
from speclib.search.server.app import create_app
from tests.builders import HOSTILE, fingerprint, write_mgf

ROUTES = ["compare", "spots", "stats/termini", "clusters", "clusters/1"]
SETS = {"set_a": "control" + HOSTILE, "set_b": "treated" + HOSTILE}


def answers(client):
    asked = (
        client.get(f"/api/v1/{route}", query_string=SETS if route == "compare" else {})
        for route in ROUTES
    )
    return [(answer.status_code, answer.json) for answer in asked]


@pytest.fixture
def copy(shown, tmp_path):
    return Library(shutil.copy(shown.path, tmp_path / "copy.duckdb"))


@pytest.mark.parametrize("can_link", [True, False])
def test_each_step_of_a_build_is_answered_from_the_last_one(
    client, copy, tmp_path, monkeypatch, can_link
):
    def refuse(*_):
        raise OSError(18, "Invalid cross-device link")

    if not can_link:
        monkeypatch.setattr(os, "link", refuse)
    before, during = answers(client), []
    assert {status for status, _ in before} == {200}
    beside = create_app(copy.path).test_client()  # It is first asked when the build has begun.
    run_job = build.run_job

    def ask_and_run(*arguments):
        during.append(answers(beside))
        run_job(*arguments)

    monkeypatch.setattr(build, "run_job", ask_and_run)
    copy.build(write_mgf(tmp_path / "a.mgf", [fingerprint(1)]), label="new", rebuild=True)
    assert during == [before] * 4
    assert beside.get("/api/v1/clusters?q=new").json["total"] == 1


def test_no_library_is_open_between_requests(copy):
    app = create_app(copy.path)
    kept = app.extensions["speclib"].built
    client = app.test_client()
    requests = ["/api/v1/" + route for route in (*ROUTES, "info", "export", "spectra/99999")]
    gc.disable()  # A file must be closed by our code, and not when Python next tidies up.
    try:
        for path in [*requests, "/overview", "/clusters/1", "/example", "/sql?sql=FROM+jobs"]:
            client.get(path, follow_redirects=True).close()
            held = {Path(file.path) for file in psutil.Process().open_files()}
            assert not held & {copy.path.resolve(), kept.resolve()}, path
    finally:
        gc.enable()


def test_the_file_of_an_earlier_build_is_removed(copy):
    service = create_app(copy.path).extensions["speclib"]
    earlier = service.built
    copy.build(max_expect=0.02)
    assert service.built.exists() and not earlier.exists()


def test_messages_are_sentences_without_a_path(shown):
    app = create_app(shown.path)
    service = app.extensions["speclib"]
    with app.app_context():
        lacks = service.message(LibraryError(f"{service.built}: has no spots."))
        other = service.message(LibraryError(f"{shown.path}: no spot is in a cluster."))
    assert (lacks, other) == (
        "This library has no spots.",
        "In this library, no spot is in a cluster.",
    )
