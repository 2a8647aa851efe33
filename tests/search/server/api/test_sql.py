def test_answers_are_plain_json_and_csv_holds_no_formula(client):
    query = "SELECT accession, 'nan'::DOUBLE AS x, DATE '2020-01-02' AS x FROM proteins LIMIT 1"
    answer = client.post("/api/v1/sql", json={"sql": query}).json
    assert answer["rows"] == [["=SIM00001<b>/x", None, "2020-01-02"]] and not answer["truncated"]
    assert "\n'=SIM00001" in client.post("/api/v1/sql", json={"sql": query, "format": "csv"}).text
