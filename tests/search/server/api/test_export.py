import speclib


def test_an_export_is_read_back(client, shown, tmp_path):
    (tmp_path / "out").write_bytes(client.get("/api/v1/export?format=parquet").data)
    assert len(speclib.read(tmp_path / "out")) == shown.info()["clusters"]
