import pytest
from pyteomics import usi


def test_a_proxi_client_reads_a_consensus(address, shown):
    backend = usi._PROXIBackend(
        "local", address + "/proxi/v{version}/spectra?resultType=full&usi={usi}"
    )
    found = backend.get("mzspec:USI000000:clusters:index:2")
    stored = shown.sql("SELECT mz FROM consensus_peaks WHERE cluster_id = 2 ORDER BY mz")
    assert found["m/z array"].tolist() == [row["mz"] for row in stored]


@pytest.mark.parametrize("route", ["/proxi/v0.1/spectra", "/api/v1/proxi/spectra"])
@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("?usi=mzspec:PXD000561:spectra:index:1", 404, "PXD000561"),
        ("?usi=mzspec:MSV000078556:clusters:index:1", 404, "MSV000078556"),
        ("?usi=mzspec:USI000000:spectra:index:999999", 404, "no spectrum"),
        ("?usi=nonsense", 400, "A USI here"),
        ("", 422, "usi"),
        ("/more", 404, "not found"),
    ],
)
def test_errors_have_a_code_and_a_message(client, route, query, status, words):
    answer = client.get(route + query)
    assert answer.status_code == answer.json["code"] == answer.json["status"] == status
    assert words in answer.json["message"]
