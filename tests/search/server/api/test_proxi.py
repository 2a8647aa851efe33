from pyteomics import usi


def test_a_proxi_client_reads_a_consensus(address, shown):
    backend = usi._PROXIBackend(
        "local", address + "/proxi/v{version}/spectra?resultType=full&usi={usi}"
    )
    found = backend.get("mzspec:USI000000:clusters:index:2")
    stored = shown.sql("SELECT mz FROM consensus_peaks WHERE cluster_id = 2 ORDER BY mz")
    assert found["m/z array"].tolist() == [row["mz"] for row in stored]
