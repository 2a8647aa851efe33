from speclib.search.server.app import create_app


def test_the_server_searches_by_precursor_and_ranks(nist, nist_query):
    client = create_app(nist.path).test_client()
    body = {"mz": nist_query.mz.tolist(), "intensity": nist_query.intensity.tolist()}
    moved = {"precursor_mz": nist_query.precursor_mz + 8, "charge": 2, "max_shift": 100}
    hit = client.post("/api/v1/search", json=body | moved).json["hits"][0]
    assert (hit["label"], round(hit["mass_shift"])) == ("LVNELTEFAK", 16)
    ranked = client.post("/api/v1/fragments/rank", json=body | {"peptides": "AAAK LVNELTEFAK"})
    assert ranked.json["items"][0]["peptide"] == "LVNELTEFAK"
    assert all(client.get(f"/api/v1/fragments/{x}").json["items"] for x in ("svd", "weights"))
    assert "Identified as" in client.get("/example", follow_redirects=True).text
