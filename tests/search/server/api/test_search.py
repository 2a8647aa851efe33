import gzip
import io
import json

import numpy as np

import speclib
from speclib.search.server.app import create_app
from speclib.simulation.profiles import simulate_profile
from tests.builders import as_json, write_mgf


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
