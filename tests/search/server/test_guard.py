from speclib.search.server.app import create_app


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
