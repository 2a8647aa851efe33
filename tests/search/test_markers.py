"""Bones named by published markers, in peak lists that the tests make up."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest

import speclib
from speclib import SpeclibError, Spectrum
from speclib.chemistry.isotopes import AVERAGINE_STEP, averagine
from speclib.ingest.export import text
from speclib.proteins.protein import Protein
from speclib.search.server.app import create_app
from speclib.simulation.bones import simulate_bone
from speclib.simulation.mammals import simulate_mammals
from tests.builders import HOSTILE, write_mgf

HEADER = "order,family,species,P1,A,B,C,P2,D,F,G\n"
ROWS = {
    "sheep": "Artiodactyla,Bovidae,Ovis aries,1105.57,1180.64/1196.64,1427.73,1580.77,1648.83,"
    "2131.11,2883.42/2899.42,3017.50/3033.49",
    "goat": "Artiodactyla,Bovidae,Capra hircus,1105.57,1180.64/1196.64,1427.73,1580.77,1648.83,"
    "2131.11,2883.42/2899.42,3077.50/3093.49",
    "cow": "Artiodactyla,Bovidae,Bos taurus,1105.57,1192.68/1208.67,1427.73,1580.77,1648.83,"
    "2131.11,2853.41/2869.41,3017.50/3033.49",
    "pig": "Artiodactyla,Suidae,Sus scrofa,1105.57,1180.64/1196.64,1453.74,1550.76,1647.81,"
    "2131.11,2883.42/2899.42,3017.50/3033.49",
    "horse": "Perissodactyla,Equidae,Equus caballus,1105.57,1182.62/1198.62,1427.73,1550.76,"
    "1649.79,2145.13,2883.42/2899.42,2983.51/2999.51",
    "dog": "Carnivora,Canidae,Canis lupus,1105.57,1210.65/1226.65,1453.74,1566.75,1593.76,"
    "2131.11,2853.41/2869.41,2983.51/2999.51",
}
SHARED = [836.44, 886.44, 898.51, 1095.57, 1459.69, 1561.79, 1585.77, 2056.0]


def masses_of(animal):
    return [float(mz) for cell in ROWS[animal].split(",")[3:] for mz in cell.split("/")]


def bone(animal, name=None, below=4000, ppm=0):
    rng = np.random.default_rng(0)
    collagen = np.array(masses_of(animal) + SHARED)
    mz = np.append(collagen, rng.integers(800, 3500, 80) * 1.0005)
    height = np.append(rng.uniform(50, 100, len(collagen)), rng.uniform(1, 10, 80))
    return Spectrum(mz[mz < below] * (1 + ppm / 1e6), height[mz < below], name or animal)


def write_table(folder, rows):
    (folder / "markers.csv").write_text(HEADER + "\n".join(rows) + "\n")
    return folder / "markers.csv"


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path, ROWS.values())


@pytest.mark.parametrize("ppm", [-300, 0, 300])
def test_each_animal_is_named_whatever_the_drift(ppm, table):
    rows = speclib.markers([bone(animal, ppm=ppm) for animal in ROWS], table)
    for row, line in zip(rows, ROWS.values(), strict=True):
        order, family, species = line.split(",")[:3]
        assert row["lineage"].startswith(f"{order};{family};{species.split()[0]}")
        assert row["lineage"].endswith(row["taxon"])
        assert (row["candidates"], row["verdict"], row["markers_found"]) == (
            species,
            "identified",
            8,
        )
        assert row["drift_ppm"] == pytest.approx(ppm, abs=10)


def test_a_tie_gives_the_common_ancestor_and_the_marker_that_would_part_it(table):
    [row] = speclib.markers(bone("sheep", below=2950), table)
    assert (row["taxon"], row["verdict"]) == ("Bovidae", "ambiguous")
    assert row["candidates"] == "Capra hircus; Ovis aries"
    assert row["parted_by"] == "G: 3017.5/3033.5 Ovis aries, or 3077.5/3093.5 Capra hircus"


def test_an_unknown_marker_neither_helps_nor_harms(tmp_path):
    table = write_table(
        tmp_path, (ROWS | {"goat": ROWS["goat"].rpartition(",")[0] + ",?"}).values()
    )
    sheep, cow = speclib.markers([bone("sheep"), bone("cow")], table)
    assert (sheep["candidates"], cow["candidates"]) == ("Capra hircus; Ovis aries", "Bos taurus")


@pytest.mark.parametrize(
    ("animal", "allowed"),
    [
        ("goat", {"Bovidae", "Artiodactyla"}),
        ("cow", {"Bovidae", "Artiodactyla", None}),
        ("pig", {"Artiodactyla", None}),
        ("horse", {None}),
        ("dog", {None}),
    ],
)
def test_an_unlisted_animal_gets_a_higher_rank_or_no_answer(animal, allowed, tmp_path):
    table = write_table(tmp_path, [row for name, row in ROWS.items() if name != animal])
    assert speclib.markers(bone(animal), table)[0]["taxon"] in allowed


def test_one_odd_marker_is_enough_to_doubt_a_family_that_has_close_neighbours(tmp_path):
    deer = ROWS["goat"].replace("Bovidae,Capra hircus", "Cervidae,Odocoileus virginianus")
    deer = deer.replace("3077.50/3093.49", "3043.51/3059.51")
    goat = bone("goat")
    reindeer = replace(goat, mz=goat.mz - 30.01 * np.isin(goat.mz, [1180.64, 1196.64]))
    rows = speclib.markers([goat, reindeer], write_table(tmp_path, [*ROWS.values(), deer]))
    assert "Bovidae" in rows[0]["lineage"] and rows[1]["taxon"] == "Artiodactyla"


def test_among_leaves_out_other_taxa(table):
    [row] = speclib.markers(bone("sheep", below=2950), table, among="ovis, Suidae")
    assert row["candidates"] == "Ovis aries"
    with pytest.raises(SpeclibError, match="'Cervidae'"):
        speclib.markers(bone("sheep"), table, among=["Cervidae"])


def test_among_gives_no_name_where_a_taxon_that_was_ruled_out_fits_far_better(table):
    pig, cow = speclib.markers([bone("pig"), bone("cow")], table, among="Bovidae")
    assert (pig["taxon"], pig["verdict"]) == (None, "related")
    assert pig["note"] == "taxa that were ruled out fit far better: Sus scrofa"
    assert "Bovidae" in cow["lineage"]


@pytest.mark.parametrize("names", [HEADER, HEADER.replace("A,B,C,P2,D", "m1,m2,m3,m4,m5")])
def test_a_short_sheet_is_contradicted_by_variants_that_it_lacks(names, tmp_path):
    (tmp_path / "two.csv").write_text(f"{names}{ROWS['sheep']}\n{ROWS['cow']}\n")
    horse, pig = speclib.markers([bone("horse"), bone("pig")], tmp_path / "two.csv")
    assert (horse["taxon"], horse["verdict"]) == (None, "related")
    assert "at 1182.6/1198.6" in horse["note"] and "at 1453.7" in pig["note"]
    assert pig["taxon"] is None


def test_one_other_variant_bars_the_family_of_a_short_sheet(tmp_path):
    deer = ROWS["sheep"].replace("Bovidae,Ovis aries", "Cervidae,Cervus elaphus")
    table = write_table(tmp_path, [deer.replace("1580.77", "1550.76"), ROWS["dog"]])
    [row] = speclib.markers(bone("sheep"), table)
    assert row["taxon"] in {None, "Artiodactyla"} and "it has C at 1580.8" in row["note"]
    assert (row["verdict"], row["candidates"]) == ("ambiguous", "Cervus elaphus")


def test_a_marker_is_missing_in_the_note_the_evidence_and_the_figure_alike(table):
    horse = bone("horse")
    for height in (0.5, 2, 4, 6, 8, 10, 80):
        weak = replace(horse, intensity=np.where(horse.mz == 1550.76, height, horse.intensity))
        rows = speclib.markers(weak, table)
        evidence = speclib.markers(weak, table, evidence=True)
        found = {row["marker"] for row in evidence if row["found"]}
        assert len(found) == rows[0]["markers_found"]
        assert ("C" in [one.text for one in rows.figure().layout.annotations]) == ("C" not in found)
    without = replace(horse, mz=np.where(horse.mz == 1550.76, 1530.2, horse.mz))
    assert "C" in [one.text for one in speclib.markers(without, table).figure().layout.annotations]


def test_two_tall_variants_of_a_marker_suggest_a_mixture(table):
    sheep = bone("sheep")
    mixed = Spectrum([*sheep.mz, 3077.5, 3093.49], [*sheep.intensity, 70, 70])
    assert "may be mixed: it also has G at" in speclib.markers(mixed, table)[0]["note"]
    assert "mixed" not in (speclib.markers(sheep, table)[0]["note"] or "")
    both = Spectrum([*sheep.mz, 1453.74, 2145.13], [*sheep.intensity, 60, 60])
    evidence = speclib.markers(both, table, evidence=True)
    assert {1427.73, 1453.74, 2145.13} <= {row["marker_mz"] for row in evidence if row["found"]}


@pytest.mark.parametrize(("power", "is_merged"), [(1000, True), (8000, False)])
def test_merged_isotopes_are_named_and_do_not_pass_for_drift(power, is_merged, table):
    mz = np.arange(800, 3200, 0.02)
    intensity = np.random.default_rng(0).normal(100, 3, len(mz))
    for start in masses_of("cow") + SHARED:
        for k, abundance in enumerate(averagine().abundance[int(start / AVERAGINE_STEP), :6]):
            error = (mz - start - 1.003 * k) / (start / power / 2.355)
            intensity += 750 * abundance * np.exp(-(error**2) / 2)
    [row] = speclib.markers(Spectrum(mz, intensity), table)
    assert ("isotopes are not resolved" in (row["note"] or "")) == is_merged
    assert (row["drift_ppm"] is None) == is_merged


@pytest.mark.parametrize("peaks", [0, 3, 100, 1500])
def test_lists_without_collagen_are_poor(peaks, table):
    rng = np.random.default_rng(peaks)
    lists = [
        Spectrum(
            rng.choice(np.arange(800, 3500), peaks, False) * 1.0005, rng.lognormal(0, 1, peaks)
        )
        for _ in range(20)
    ]
    rows = speclib.markers(lists, table)
    assert {(row["taxon"], row["lineage"], row["verdict"]) for row in rows} == {
        (None, None, "poor")
    }


def test_the_evidence_has_each_mass_error_and_height(table):
    sheep = bone("sheep", below=3025)
    sheep = replace(sheep, mz=np.where(sheep.mz == 1105.57, 1106.554, sheep.mz))
    rows = {row["marker_mz"]: row for row in speclib.markers(sheep, table, evidence=True)}
    assert sorted(rows) == masses_of("sheep")
    assert [mz for mz, row in rows.items() if not row["found"]] == [3033.49]
    assert [mz for mz, row in rows.items() if row["deamidated"]] == [1105.57]
    assert rows[1427.73]["height"] == sheep.intensity[sheep.mz == 1427.73][0]
    assert rows[1427.73]["error_ppm"] == pytest.approx(0, abs=5)


def test_replicates_are_joined_and_their_disagreement_is_shown(table, tmp_path):
    lists = [bone("sheep", "a1", 2950), bone("sheep", "a2"), bone("cow", "b1"), bone("pig", "b2")]
    lists.append(Spectrum([900.0], [1.0], "a3"))
    (tmp_path / "samples.csv").write_text("spectrum,sample\na1,a\na2,a\na3,a\nb1,b\nb2,b\n")
    same, mixed = speclib.markers(lists, table, samples=tmp_path / "samples.csv")
    assert (same["query"], same["candidates"], same["replicates"]) == ("a", "Ovis aries", 3)
    assert "left out as poor: a3" in same["note"]
    assert (mixed["taxon"], mixed["verdict"]) == ("Artiodactyla", "ambiguous")
    assert mixed["note"].startswith("replicates disagree: b1 is Bos")


def test_a_raw_profile_gets_its_deamidation(table):
    mz = np.arange(800, 3200, 0.02)
    intensity = np.random.default_rng(0).normal(100, 3, len(mz))
    for start, height in [(1106.559, 250), *((one, 750) for one in masses_of("cow") + SHARED)]:
        usual = averagine().abundance[int(start / AVERAGINE_STEP), :6]
        for k, abundance in enumerate([1, 0.583, 0.198, 0.049] if 1105 < start < 1107 else usual):
            intensity += height * abundance * np.exp(-(((mz - start - 1.003 * k) / 0.07) ** 2) / 2)
    [row] = speclib.markers(Spectrum(mz * 1.0002, intensity), table)
    assert row["candidates"] == "Bos taurus"
    assert row["deamidation"] == pytest.approx(0.25, abs=0.01) and 0 < row["deamidation_sd"] < 0.03


@pytest.mark.parametrize("header", ["OS={} GN=x", "collagen type I [{}]", "{} collagen"])
def test_sequences_name_simulated_bones(header, tmp_path):
    mammals = simulate_mammals(3, 2, 1)
    proteins = [
        Protein(f"P{i}", header.format(name), chain)
        for name, mammal in mammals.items()
        for i, chain in enumerate(mammal.collagen)
    ]
    (tmp_path / "collagens.fasta").write_text("".join(text.fasta(proteins)))
    rng = np.random.default_rng(0)
    bones = [simulate_bone(one.collagen, rng, 0.1).measure("x", rng) for one in mammals.values()]
    lines = [f"{name}\t{', '.join(one.lineage)}\n" for name, one in mammals.items()]
    (tmp_path / "taxa.tsv").write_text("Scientific name\tLineage\n" + "".join(lines))
    rows = speclib.markers(
        bones, fasta=tmp_path / "collagens.fasta", lineages=tmp_path / "taxa.tsv"
    )
    assert [row["candidates"] for row in rows] == list(mammals)
    bare = speclib.markers(bones, fasta=tmp_path / "collagens.fasta")
    for row, without, mammal in zip(rows, bare, mammals.values(), strict=True):
        assert mammal.family in row["lineage"].split(";")
        assert without["taxon"] in [None, *row["lineage"].split(";")]
        assert without["taxon"] or "no family is known" in without["note"]


def test_the_order_of_the_table_does_not_matter(table, tmp_path):
    bones = [bone(animal, below=2500) for animal in ROWS]
    rows = speclib.markers(bones, table)
    assert speclib.markers(bones, write_table(tmp_path, reversed(ROWS.values()))) == rows


def test_the_command_the_route_and_python_agree(table, built, cli, tmp_path):
    file = write_mgf(tmp_path / "bones.mgf", [bone("cow", HOSTILE), bone("dog")])
    rows = speclib.markers(file, table)
    printed = cli(
        "markers", file, "--table", table, "--format", "json", "--plot", tmp_path / "a.html"
    )
    assert json.loads(printed.stdout) == rows and (tmp_path / "a.html").stat().st_size
    assert "<" not in rows.figure().layout.annotations[0].text
    client = create_app(built.path).test_client()

    def post(**files):
        uploads = {name: (io.BytesIO(path.read_bytes()), path.name) for name, path in files.items()}
        return client.post("/api/v1/markers", data=uploads)

    assert post(file=file, table=table).json == {"items": rows, "skipped": []}
    assert post(file=file).status_code == 400
    assert "either a table" in cli("markers", file, status=2).stderr
