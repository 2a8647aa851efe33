import gzip
import io
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.request import Request, urlopen

import duckdb
import numpy as np
import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from pyteomics import usi

import speclib
from benchmarks.measuring import serving
from speclib.search.server import service, uploads
from speclib.search.server.app import create_app
from speclib.simulation.profiles import simulate_profile
from tests.builders import fingerprint, write_mgf


def as_json(spectrum, **more):
    return {
        "mz": spectrum.mz.tolist(),
        "intensity": spectrum.intensity.tolist(),
        "name": spectrum.name,
    } | more


def post(url, body):
    request = Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
    with urlopen(request) as response:
        return json.load(response)


def test_the_api_the_command_line_and_python_give_the_same_hits(built, archive, cli, tmp_path):
    client, queries = create_app(built.path).test_client(), archive.batch.spectra()[:20]
    file = write_mgf(tmp_path / "queries.mgf", queries)
    for route, python, command in (
        ("search", built.search(file, top=3), ("search", built.path, file)),
        ("pmf", speclib.pmf(file, archive.fasta, top=3), ("pmf", file, "--fasta", archive.fasta)),
    ):
        upload = {"file": (io.BytesIO(gzip.compress(file.read_bytes())), "../q"), "top": 3}
        assert client.post(f"/api/v1/{route}", data=upload).json["hits"] == python
        assert json.loads(cli(*command, "--top", 3, "--format", "json").stdout) == python
    assert client.post("/api/v1/search", json=as_json(queries[0])).json["hits"] == built.search(
        queries[0]
    )


def test_a_raw_spectrum_is_picked_and_a_bad_record_reported(client):
    raw, profile = io.BytesIO(), simulate_profile(0).spectrum
    np.savetxt(raw, np.column_stack([profile.mz, profile.intensity]))
    files = [(io.BytesIO(raw.getvalue()), "raw.txt"), (io.BytesIO(b"hello"), "note.txt")]
    answer = client.post("/api/v1/search", data={"file": files}).json
    assert answer["hits"][0]["query"] == "raw" and answer["skipped"][0].startswith("note.txt")


def test_lists_are_filtered_sorted_and_paged(client, shown):
    sizes = [row["size"] for row in shown.sql("SELECT size FROM clusters ORDER BY size")]
    page = client.get("/api/v1/clusters?sort=size&per_page=5&page=2").json
    assert ([row["size"] for row in page["items"]], page["total"]) == (sizes[5:10], len(sizes))
    (found,) = client.get("/api/v1/proteins?q=sim00003").json["items"]
    assert client.get(f"/api/v1/proteins/{found['accession']}").json["clusters"]


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("search", {"mz": [1, 2], "intensity": [1]}, 422, "2 masses but 1"),
        ("search", {"mz": ["a"]}, 422, "mz: Not a list"),
        ("search", {"mz": [1], "top": 0}, 422, "top"),
        ("search", [], 422, "type"),
        ("sql", {}, 422, "sql"),
        ("clusters/99999", None, 404, "no cluster 99999"),
        ("clusters?sort=size;--", None, 400, "sort"),
        ("compare?set_a=a&set_b=b", None, 409, "no gel set 'a'"),
        ("nothing", None, 404, "not found"),
        ("search", None, 405, "not allowed"),
    ],
)
def test_errors_have_one_form(client, path, body, status, words):
    answer = client.open(f"/api/v1/{path}", method="GET" if body is None else "POST", json=body)
    assert answer.status_code == answer.json["status"] == status and words in answer.json["error"]


def test_limits_are_answered_with_413_and_429(shown, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_SPECTRA", 1)
    monkeypatch.setattr(service, "_PATIENCE", 0.01)
    monkeypatch.setitem(service._AT_ONCE, "SQL queries", 0)
    client = create_app(shown.path).test_client()
    for body in (b"BEGIN IONS\n1 1\nEND IONS\n" * 2, bytes(uploads.MAX_UPLOAD + 1)):
        assert client.post("/api/v1/search", data=body).json["status"] == 413
    assert client.post("/api/v1/sql", json={"sql": "SELECT 1"}).headers["Retry-After"] == "2"


def test_hosts_origins_and_tokens(shown, client, cli):
    assert client.get("/healthz", headers={"Host": "other.example"}).status_code == 400
    assert client.post("/api/v1/sql", headers={"Origin": "http://other.example"}).status_code == 403
    assert "default-src 'self'" in client.get("/nothing").headers["Content-Security-Policy"]
    assert "--token" in cli("serve", shown.path, "--host", "0.0.0.0", status=2).output
    locked = create_app(shown.path, "open sesame").test_client()
    for token, status in (("", 401), ("wrong é", 401), ("open sesame", 200)):
        assert (
            locked.get("/api/v1/info", headers={"Authorization": f"Bearer {token}"}).status_code
            == status
        )
    assert locked.get("/clusters").status_code == 401
    assert locked.get("/clusters?token=open sesame&q=1").location == "?q=1"
    assert locked.get("/clusters").status_code == 200


def test_an_export_is_read_back(client, shown, tmp_path):
    (tmp_path / "out").write_bytes(client.get("/api/v1/export?format=parquet").data)
    assert len(speclib.read(tmp_path / "out")) == shown.info()["clusters"]


def test_a_proxi_client_reads_a_consensus(address, shown):
    backend = usi._PROXIBackend(
        "local", address + "/proxi/v{version}/spectra?resultType=full&usi={usi}"
    )
    found = backend.get("mzspec:USI000000:clusters:index:2")
    stored = shown.sql("SELECT mz FROM consensus_peaks WHERE cluster_id = 2 ORDER BY mz")
    assert found["m/z array"].tolist() == [row["mz"] for row in stored]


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


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_generated_requests_never_get_a_500(shown, mode):
    description = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", create_app(shown.path))

    @given(description.as_strategy(generation_mode=mode))
    @settings(max_examples=150, suppress_health_check=list(HealthCheck))
    def check(case):
        assert case.call().status_code < 500

    check()
