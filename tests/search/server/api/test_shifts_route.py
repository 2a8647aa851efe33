from tests.speclib.analyses.shifts.test_sites import SEQUENCE, fragments


def test_the_route_checks_the_precursor_and_the_q_value(client):
    spectrum = fragments(added=15.994915, on=9)
    peaks = {"mz": spectrum.mz.tolist(), "intensity": spectrum.intensity.tolist()}
    asked = peaks | {"shift": "Oxidation", "peptide": SEQUENCE, "charge": 2}

    def sites(**more):
        rows = client.post("/api/v1/shifts", json=asked | more).json["items"]
        return {row["site"] for row in rows} - {None}

    assert sites(precursor_mz=spectrum.precursor_mz) == {"M9"}
    assert sites(precursor_mz=900) == set()
    assert sites(precursor_mz=900, ignore_precursor=True) == {"M9"}
    assert sites(max_q=1e-90) == set()


def test_the_page_says_why_it_names_nothing(client):
    form = {"peaks": "500\n579.966\n700", "shift": "Phospho", "peptide": SEQUENCE}
    page = client.post("/shifts", data=form).text
    assert "1 not significant" in page and "decoy shifts" in page
