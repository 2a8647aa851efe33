"""Bones named by their markers: real ones, simulated ones of every family, and no bones at all.

Arguments choose the parts: real, simulated, small, none, speed, and table or fasta.
"""

import logging
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import DATA, show, speclib
from speclib.ingest.export import text
from speclib.ingest.files.source import Source
from speclib.ingest.formats.fasta import read_fasta
from speclib.ingest.sheets.panels import read_panel
from speclib.ingest.sheets.taxonomies import open_taxonomy
from speclib.inputs import peak_lists
from speclib.search.markers import MarkerSearch, Query
from speclib.settings import Settings
from speclib.simulation.bones import Collagen, simulate_bones
from speclib.spectra.spectrum import Spectrum
from speclib.taxa.lineages import Lineage
from speclib.taxa.markers.panel import Panel, family_of, genus_of

ZOOMS = DATA / "zooms"
TABLE = ZOOMS / "markers/table_mammals.tsv.gz"
FASTA = ZOOMS / "markers/collagens.fasta.gz"
TAXONOMY = ZOOMS / "markers/taxonomy_mammals.tsv.gz"
DIGESTS = DATA / "pmf-pirellula-plate/peaks.csv"
SETTINGS = Settings.of(preset="zooms")
SIX_SPECIES = {
    "Castor": "Castor canadensis",
    "Hedgehog": "Erinaceus europaeus",
    "Horse": "Equus caballus",
    "Rattus": "Rattus norvegicus",
    "Vulpes": "Vulpes vulpes",
    "Whale": "Balaenoptera acutorostrata",
}
# Short lists of taxa, as a lab might keep for one site.
SHEETS = {
    "cattle and sheep": ("Bos taurus", "Ovis aries"),
    "farm": ("Bos taurus", "Ovis aries", "Capra hircus", "Sus scrofa", "Equus caballus"),
    "no bovids": ("Cervus elaphus", "Sus scrofa", "Equus caballus", "Homo sapiens", "Felis catus"),
}
COLUMNS = "bones right_family higher no_answer wrong_genus wrong_family"


class Bone(NamedTuple):
    spectrum: Spectrum
    lineage: Lineage  # the true one


def real_bones(lineages: dict[str, Lineage]) -> dict[str, list[Bone]]:
    def read(pattern: str, taxon: Callable[[str], str]) -> list[Bone]:
        spectra = peak_lists(sorted(ZOOMS.glob(pattern)), SETTINGS, None)
        return [Bone(spectrum, lineages[taxon(spectrum.name)]) for spectrum in spectra]

    def in_samples(bones: list[Bone]) -> list[Bone]:
        return [
            Bone(replace(spectrum, sample=spectrum.name.rpartition("_")[0]), lineage)
            for spectrum, lineage in bones
        ]

    sheep = read("pampa_sheep/*.csv", lambda _: "Ovis aries")
    return {
        "sheep samples": in_samples(sheep),
        "sheep spectra": sheep,
        "six species": read("pampa_six_species/*.csv", lambda name: SIX_SPECIES[name[:-4]]),
        "bacollite": read("bacollite/*.xz", lambda _: "Bos taurus"),
    }


def simulated_bones(lineages: dict[str, Lineage], each: int) -> list[Bone]:
    """Return bones of up to three genera of every family, from their real sequences."""
    chains: dict[str, dict[str, str]] = {}
    for protein in read_fasta(FASTA):
        header = dict(re.findall(r"(\w\w)=(.*?)(?= \w\w=|$)", protein.description))
        chains.setdefault(header["OS"], {})[header["GN"][:6]] = protein.sequence
    genera = {genus_of(lineages[name]): name for name in sorted(chains.keys() & lineages.keys())}
    chosen: dict[Lineage, list[str]] = {}
    for genus, name in genera.items():
        if chains[name].keys() >= {"COL1A1", "COL1A2"}:
            chosen.setdefault(family_of(genus), []).append(name)
    taxa = {
        name: Collagen(chains[name]["COL1A1"], chains[name]["COL1A2"])
        for names in chosen.values()
        for name in names[:3]
    }
    return [Bone(spectrum, lineages[name]) for name, spectrum in simulate_bones(taxa, each, 1)]


def drifted(bones: Sequence[Bone], ppm: float) -> list[Bone]:
    return [Bone(replace(one, mz=one.mz * (1 + ppm / 1e6)), lineage) for one, lineage in bones]


def thinned(bones: Sequence[Bone], seed: int) -> list[Bone]:
    """Drop a third of the peaks at random."""
    rng = np.random.default_rng(seed)
    thin = []
    for spectrum, lineage in bones:
        kept = rng.random(len(spectrum)) > 1 / 3
        heights = np.asarray(spectrum.intensity)[kept]
        sample = spectrum.sample and f"{spectrum.sample} {seed}"
        fewer = Spectrum(spectrum.mz[kept], heights, f"{spectrum.name} {seed}", sample=sample)
        thin.append(Bone(fewer, lineage))
    return thin


def search(panel: Panel, spectra: Sequence[Spectrum]) -> list[dict[str, Any]]:
    queries = [Query(spectrum, None) for spectrum in spectra]
    return MarkerSearch(panel, queries, SETTINGS, [one.sample for one in spectra]).taxa()


def outcomes(panel: Panel, bones: Sequence[Bone]) -> Counter[str]:
    truth = {bone.spectrum.sample or bone.spectrum.name: bone.lineage for bone in bones}
    rows = search(panel, [bone.spectrum for bone in bones])
    return Counter(outcome(row["lineage"], truth[row["query"]]) for row in rows)


def outcome(lineage: str | None, truth: Lineage) -> str:
    """Judge an answer. A wrong order, or any other wrong ancestor, counts as a wrong family."""
    if lineage is None:
        return "no_answer"
    answer = tuple(lineage.split(";"))
    family = family_of(truth)
    if answer == truth[: len(answer)]:
        return "right_family" if len(answer) >= len(family) else "higher"
    return "wrong_genus" if answer[: len(family)] == family else "wrong_family"


def left_out(panel: Panel, bones: Sequence[Bone], group: Callable[..., Lineage]) -> Counter[str]:
    """Search each bone in a panel without its own genus or family."""
    counts: Counter[str] = Counter()
    for absent in sorted({group(bone.lineage) for bone in bones}):
        rest = Panel(taxon for taxon in panel.taxa if group(taxon.lineage) != absent)
        counts += outcomes(rest, [bone for bone in bones if group(bone.lineage) == absent])
    return counts


def row_of(counts: Counter[str]) -> tuple[int, ...]:
    return counts.total(), *(counts[name] for name in COLUMNS.split()[1:])


def real(panel: Panel, sets: dict[str, list[Bone]]) -> list[tuple[Any, ...]]:
    rows = []
    for name, bones in sets.items():
        trials = {
            "as they are": outcomes(panel, bones),
            "300 ppm up and down": outcomes(panel, drifted(bones, 300))
            + outcomes(panel, drifted(bones, -300)),
            "a third dropped, 5 times": outcomes(
                panel, [bone for seed in range(5) for bone in thinned(bones, seed)]
            ),
            "genus left out": left_out(panel, bones, genus_of),
            "family left out": left_out(panel, bones, family_of),
        }
        rows += [(name, trial, *row_of(counts)) for trial, counts in trials.items()]
    return rows


def simulated(panel: Panel, bones: list[Bone], step: int) -> list[tuple[Any, ...]]:
    """Only every `step`th bone is tried with its taxon left out, which takes a new panel."""
    genera = Counter(family_of(genus) for genus in {genus_of(one.lineage) for one in panel.taxa})
    with_kin = [bone for bone in bones if genera[family_of(bone.lineage)] > 1]
    trials = {
        "as they are": outcomes(panel, bones),
        "genus left out, another stays": left_out(panel, with_kin[::step], genus_of),
        "family left out": left_out(panel, bones[::step], family_of),
    }
    return [(trial, *row_of(counts)) for trial, counts in trials.items()]


def small_sheets(panel: Panel, sets: dict[str, list[Bone]]) -> list[tuple[Any, ...]]:
    """Search with each of SHEETS, and count apart the bones whose family it lists."""
    rows = []
    for name, bones in sets.items():
        listed: Counter[str] = Counter()
        unlisted: Counter[str] = Counter()
        for names in SHEETS.values():
            sheet = Panel(taxon for taxon in panel.taxa if taxon.name in names)
            families = {family_of(taxon.lineage) for taxon in sheet.taxa}
            listed += outcomes(sheet, [one for one in bones if family_of(one.lineage) in families])
            unlisted += outcomes(
                sheet, [one for one in bones if family_of(one.lineage) not in families]
            )
        rows += [(name, "listed", *row_of(listed)), (name, "not listed", *row_of(unlisted))]
    return rows


def no_collagen(panel: Panel, bones: Sequence[Bone]) -> list[tuple[Any, ...]]:
    """Search real digests of other proteins, and bones whose masses are shifted."""
    sets = {
        "digests of gel spots": peak_lists(DIGESTS, SETTINGS, lambda _: None),
        "bones shifted by 3 to 11 Da": [
            replace(bone.spectrum, mz=bone.spectrum.mz + shift * 1.0005, sample=None)
            for bone in bones
            for shift in (-11, -7, -3, 5, 9)
        ],
    }
    rows = []
    for name, spectra in sets.items():
        found = search(panel, [replace(spectrum, sample=None) for spectrum in spectra])
        rows.append((name, len(found), sum(row["taxon"] is not None for row in found)))
    return rows


def plate_seconds(bones: Sequence[Bone], source: tuple[str, Path]) -> float:
    """Time the whole command on 384 real lists, each in its own file."""
    with tempfile.TemporaryDirectory() as folder:
        for well in range(384):
            spectrum = replace(bones[well % len(bones)].spectrum, name=f"well{well}")
            Path(folder, f"{well}.mgf").write_text("".join(text.mgf([spectrum])))
        return min(speclib("markers", folder, *source, "--lineages", TAXONOMY)[0] for _ in range(2))


def main(chosen: set[str]) -> None:
    logging.disable(logging.WARNING)
    parts = chosen - {"table", "fasta"} or {"real", "simulated", "small", "none", "speed"}
    for kind in sorted(chosen & {"table", "fasta"} or {"table", "fasta"}, reverse=True):
        path = TABLE if kind == "table" else FASTA
        source = Source.from_file(path)
        files = (source, []) if kind == "table" else (None, [source])
        panel = read_panel(*files, open_taxonomy(TAXONOMY))
        lineages = {taxon.name: taxon.lineage for taxon in panel.taxa}
        sets = real_bones(lineages)
        singles = sets["sheep spectra"] + sets["six species"]
        if "real" in parts:
            show(f"Real bones, by the {kind}", f"set trial {COLUMNS}", real(panel, sets))
        if "simulated" in parts:
            rows = simulated(panel, simulated_bones(lineages, 3), 1 if kind == "table" else 9)
            show(f"Simulated bones, by the {kind}", f"trial {COLUMNS}", rows)
        if "small" in parts:
            bones = {"real": singles + sets["bacollite"], "simulated": simulated_bones(lineages, 3)}
            show(
                f"Small sheets, by the {kind}", f"set family {COLUMNS}", small_sheets(panel, bones)
            )
        if "none" in parts:
            show(f"No collagen, by the {kind}", "set spectra named", no_collagen(panel, singles))
        if "speed" in parts:
            seconds = plate_seconds(singles, (f"--{kind}", path))
            show(f"A plate of 384 lists, by the {kind}", "seconds", [(seconds,)])


if __name__ == "__main__":
    main(set(sys.argv[1:]))
