import json
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.request import Request, urlopen

import duckdb

from benchmarks.measuring import serving
from speclib.search.server import service, uploads
from speclib.search.server.app import create_app
from tests.builders import as_json, fingerprint, write_mgf


def post(url, body):
    request = Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urlopen(request) as response:
        return json.load(response)


def test_limits_are_answered_with_413_and_429(shown, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_SPECTRA", 1)
    monkeypatch.setattr(service, "_PATIENCE", 0.01)
    monkeypatch.setitem(service._AT_ONCE, "SQL queries", 0)
    client = create_app(shown.path).test_client()
    for body in (b"BEGIN IONS\n1 1\nEND IONS\n" * 2, bytes(uploads.MAX_UPLOAD + 1)):
        assert client.post("/api/v1/search", data=body).json["status"] == 413
    assert client.post("/api/v1/sql", json={"sql": "SELECT 1"}).headers["Retry-After"] == "2"


def test_a_build_shows_without_a_restart_or_a_failed_request(library, archive, tmp_path, cli):
    queries, stop = archive.batch.spectra()[:4], threading.Event()
    expected = [library.search(query)[0]["label"] for query in queries]

    def ask(query):
        labels = set()
        while not stop.is_set():
            labels.add(post(f"{url}/api/v1/search", as_json(query))["hits"][0]["label"])
            urlopen(f"{url}/api/v1/clusters").close()
        return labels

    with serving(library.path) as (url, _), ThreadPoolExecutor(4) as pool:
        asked = pool.map(ask, queries)
        try:
            with duckdb.connect(library.path, read_only=True) as db:
                cli(
                    "build",
                    library.path,
                    write_mgf(tmp_path / "a.mgf", [fingerprint(1)]),
                    "--label",
                    "new",
                )
                assert (
                    db.sql("FROM clusters").fetchall()
                    and cli("sql", library.path, "FROM jobs").stdout
                )
        finally:
            stop.set()
        assert list(asked) == [{label} for label in expected]
        assert post(f"{url}/api/v1/search", as_json(fingerprint(1)))["hits"][0]["label"] == "new"


def test_clients_at_once_get_exactly_what_each_gets_alone(built, archive):
    queries = [*archive.batch.spectra()[:60], fingerprint(1), fingerprint(2)]
    bodies = [as_json(query) | {"top": 3 + 2 * (k % 3 == 0)} for k, query in enumerate(queries)]
    alone = [built.search(query, top=b["top"]) for query, b in zip(queries, bodies, strict=True)]
    with serving(built.path) as (url, _), ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda body: post(f"{url}/api/v1/search", body)["hits"], bodies)
        assert list(answers) == alone
