def test_lists_are_filtered_sorted_and_paged(client, shown):
    sizes = [row["size"] for row in shown.sql("SELECT size FROM clusters ORDER BY size")]
    page = client.get("/api/v1/clusters?sort=size&per_page=5&page=2").json
    assert ([row["size"] for row in page["items"]], page["total"]) == (sizes[5:10], len(sizes))
    (found,) = client.get("/api/v1/proteins?q=sim00003").json["items"]
    assert client.get(f"/api/v1/proteins/{found['accession']}").json["clusters"]
