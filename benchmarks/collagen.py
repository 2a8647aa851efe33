"""Calibration on collagen, the sparing of its markers, and spectra that hold none."""

import csv
import gzip
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np

import speclib
from benchmarks.measuring import DATA, show, timed
from speclib.chemistry.isotopes import AVERAGINE_STEP, SPACING, averagine
from speclib.cleaning import contaminants
from speclib.cleaning.clean import clean
from speclib.cleaning.collagen import fit_collagen
from speclib.cleaning.noise import Noise
from speclib.cleaning.quality import why_each_poor
from speclib.ingest.export.text import mgf
from speclib.picking.pick import as_peak_list
from speclib.settings import Settings
from speclib.simulation.bones import Collagen, simulate_bones
from speclib.spectra.masses import PEPTIDE_SPACING
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.spectrum import Spectrum
from speclib.spectra.tolerance import Tolerance

ZOOMS = Settings.of(preset="zooms")
BONES = DATA / "zooms"
PLATE = DATA / "pmf-pirellula-plate"


def real_bones() -> list[Spectrum]:
    files = [BONES / "pampa_sheep", *sorted(BONES.glob("pampa_six*/*.csv")), BONES / "bacollite"]
    return [as_peak_list(spectrum, ZOOMS) for spectrum in speclib.read(files)]


def simulated_bones(isotopes: bool) -> list[Spectrum]:
    """Return two bones of each mammal, made from its real sequences."""
    chains: dict[str, dict[str, str]] = defaultdict(dict)
    with gzip.open(BONES / "markers/collagens.fasta.gz", "rt") as file:
        for record in file.read().split(">")[1:]:
            header, *lines = record.splitlines()
            taxon, gene = (header.split(key)[1].split()[0] for key in ("OX=", "GN="))
            chains[taxon][gene] = "".join(lines)
    taxa = {
        taxon: Collagen(genes["COL1A1"], genes["COL1A2"])
        for taxon, genes in chains.items()
        if len(genes) == 2
    }
    return [spectrum for _, spectrum in simulate_bones(taxa, 2, 1, isotopes=isotopes)]


def moved(bone: Spectrum, ppm: float = 0, offset: float = 0) -> Spectrum:
    return Spectrum(bone.mz * (1 + 1e-6 * ppm) + offset, bone.intensity)


def thinned(bone: Spectrum, rng: np.random.Generator) -> Spectrum:
    kept = rng.random(len(bone)) > 1 / 3
    return Spectrum(bone.mz[kept], bone.intensity[kept])


def tallest(bone: Spectrum, count: int) -> Spectrum:
    kept = np.argsort(-bone.intensity)[:count]
    return Spectrum(bone.mz[kept], bone.intensity[kept])


def with_isotopes(bone: Spectrum) -> Spectrum:
    pattern = averagine().abundance[(bone.mz / AVERAGINE_STEP).astype(int), :4]
    heights = bone.intensity[:, None] * pattern / pattern[:, :1]
    mz = bone.mz[:, None] + SPACING * np.arange(4)
    _, peak = np.unique(np.round(mz.ravel() / PEPTIDE_SPACING), return_inverse=True)
    total = np.bincount(peak, heights.ravel())
    return Spectrum(np.bincount(peak, (mz * heights).ravel()) / total, total)


def calibration(bones: list[Spectrum]) -> Iterator[tuple]:
    """Yield how many bones are calibrated after each change, and how far their lines move."""
    rng = np.random.default_rng(0)
    probes = np.array([[1000.0], [2000.0], [3000.0]])
    base = clean(PeakLists.of(bones), ZOOMS).calibration
    changes = [
        ("as read", bones, 0, 0),
        ("+300 ppm", bones, 300, 0),
        ("-300 ppm", bones, -300, 0),
        ("+600 ppm", bones, 600, 0),
        ("+0.3 Da", bones, 0, 0.3),
        ("-0.3 Da, +300 ppm", bones, 300, -0.3),
        ("a third dropped, +300 ppm", [thinned(bone, rng) for bone in bones], 300, 0),
        ("isotopes added, +300 ppm", [with_isotopes(bone) for bone in bones], 300, 0),
        ("masses rounded to 0.1 Da", [Spectrum(x.mz.round(1), x.intensity) for x in bones], 0, 0),
        ("no heights", [Spectrum(bone.mz, np.ones(len(bone))) for bone in bones], 0, 0),
        ("20 tallest peaks", [tallest(bone, 20) for bone in bones], 0, 0),
        ("12 tallest peaks", [tallest(bone, 12) for bone in bones], 0, 0),
    ]
    for name, changed, ppm, offset in changes:
        spectra = [moved(bone, ppm, offset) for bone in changed]
        line = clean(PeakLists.of(spectra), ZOOMS).calibration
        found = line.offset + line.slope * (probes * (1 + 1e-6 * ppm) + offset)
        apart = 1e6 * np.abs(found / (base.offset + base.slope * probes) - 1).max(axis=0)
        apart = apart[line.anchors > 0]
        poor = sum(map(bool, why_each_poor(spectra, ZOOMS)))
        yield name, len(apart), poor, round(np.median(apart), 1), round(apart.max(), 1)


def replicates(bones: list[Spectrum]) -> Iterator[tuple]:
    """Yield the share of the replicates' common peaks that match, at each tolerance."""
    sheep = [bone for bone in bones if bone.name.startswith("Uc")]
    for calibrants in ("none", "trypsin", "collagen,trypsin"):
        cleaned = clean(PeakLists.of(sheep), Settings.of(preset="zooms", calibrants=calibrants))
        signal = cleaned.signal(50)
        errors = []
        for i, j in combinations(range(len(sheep)), 2):
            if sheep[i].name[:-1] == sheep[j].name[:-1]:
                first, second = signal.mz[signal.span(i), None], signal.mz[signal.span(j)]
                errors.append((1e6 * np.abs(first / second - 1))[np.abs(first - second) < 0.5])
        ppm = np.concatenate(errors)
        shares = [f"{np.mean(ppm <= limit):.1%}" for limit in (25, 50, 100, 200)]
        yield calibrants, int(cleaned.calibrated.sum()), *shares


def tolerances(bones: list[Spectrum], simulated: list[Spectrum]) -> Iterator[tuple]:
    """Yield each tolerance's chance matches, and the simulated bones that find their own species.

    A real list that is moved by whole daltons matches itself by chance alone.
    """
    real = clean(PeakLists.of(bones), ZOOMS).signal(50)
    lists = [real.mz[real.span(i)] for i in range(len(real))]
    for ppm in (25, 50, 100, 200):
        by_chance = [
            contaminants.near(mz + daltons * PEPTIDE_SPACING, mz, Tolerance(ppm, "ppm")).mean()
            for mz in lists
            for daltons in range(3, 14)
        ]
        with tempfile.TemporaryDirectory() as folder:
            library = speclib.Library(Path(folder) / "library.duckdb")
            path = Path(folder) / "bones.mgf"
            path.write_text("".join(mgf(simulated[::2])))
            library.build(path, preset="zooms", tolerance=f"{ppm}ppm")
            hits = library.search(simulated[1::2], top=1, against="spectra", measure="cosine")
        partner = {b.name: a.name for a, b in zip(simulated[::2], simulated[1::2], strict=True)}
        right = sum(hit["name"] == partner[hit["query"]] for hit in hits)
        yield ppm, f"{np.mean(by_chance):.1%}", len(partner), right


def lost_markers(spectra: list[Spectrum]) -> tuple[int, str]:
    """Return how many peaks lie at a marker of any taxon, and why some were removed."""
    with gzip.open(BONES / "markers/table_mammals.tsv.gz", "rt") as file:
        masses = [float(row["Mass"]) for row in csv.DictReader(file, delimiter="\t") if row["Mass"]]
    cleaned = clean(PeakLists.of(spectra), ZOOMS)
    mz = cleaned.calibration.apply(cleaned.read).mz
    noise = cleaned.noise[contaminants.near(mz, np.sort(masses), Tolerance(50, "ppm"))]
    reasons = Counter(Noise(code).name.lower() for code in noise if code)
    return len(noise), ", ".join(f"{name} {count}" for name, count in reasons.items()) or "none"


def without_collagen() -> Iterator[tuple[str, list[Spectrum]]]:
    rng = np.random.default_rng(0)
    yield "Pirellula plate", list(speclib.read(PLATE / "peaks.csv"))
    yield "PPG", list(speclib.read(PLATE / "ppg_calibrant_peaks.csv"))
    keratin, trypsin = contaminants.KERATIN, contaminants.PORCINE_TRYPSIN
    blank = np.concatenate([keratin.main, keratin.lesser, trypsin.main, trypsin.lesser])
    lists = [blank[rng.random(len(blank)) < 0.7] * rng.uniform(0.9997, 1.0003) for _ in range(200)]
    yield "keratin and trypsin", [Spectrum(mz, rng.lognormal(0, 1, len(mz))) for mz in lists]
    for size in (30, 100, 300, 1200):
        lists = [_random_peptides(size, rng) for _ in range(1000)]
        yield f"{size} random peptides", [Spectrum(mz, rng.lognormal(0, 1, size)) for mz in lists]


def _random_peptides(count: int, rng: np.random.Generator) -> np.ndarray:
    nominal = np.arange(800, 3500)
    chosen = rng.choice(nominal, count, replace=False, p=nominal**-2.0 / (nominal**-2.0).sum())
    return chosen * PEPTIDE_SPACING + rng.normal(0, 0.04, count)


def verdicts(name: str, spectra: list[Spectrum]) -> tuple[str, int, int, int]:
    """Return the counts of spectra, of those calibrated on collagen, and of poor ones."""
    on_collagen = replace(ZOOMS, calibrants=("collagen",))
    calibrated = int(clean(PeakLists.of(spectra), on_collagen).calibrated.sum())
    return name, len(spectra), calibrated, sum(map(bool, why_each_poor(spectra, ZOOMS)))


def main() -> None:
    bones = real_bones()
    title = f"Calibration of {len(bones)} real bones, and its change in ppm at m/z 1000 to 3000"
    show(title, "change calibrated poor median worst", list(calibration(bones)))
    columns = "calibrants calibrated 25ppm 50ppm 100ppm 200ppm"
    show("Common peaks of the sheep's replicates that match", columns, list(replicates(bones)))
    sets = {
        "real bones": bones,
        "simulated bones": simulated_bones(isotopes=False),
        "simulated, with isotopes": simulated_bones(isotopes=True),
    }
    columns = "ppm chance_matches simulated_bones own_species_first"
    show("Tolerances", columns, list(tolerances(bones, sets["simulated bones"])))
    rows = [(name, *lost_markers(spectra)) for name, spectra in sets.items()]
    show("Peaks at the markers of any taxon", "spectra peaks removed", rows)
    # No peptide keeps its mass, but the pairs of hydroxylated forms remain, as in a fish.
    sets["real bones, moved by 7 Da"] = [moved(bone, offset=7.0035) for bone in bones]
    rows = [verdicts(*named) for named in (*sets.items(), *without_collagen())]
    show("With and without collagen", "spectra count calibrated poor", rows)
    plate = PeakLists.of((bones * 6)[:384])
    seconds = [
        timed(work, 3)[0]
        for work in (lambda: fit_collagen(plate, 400), lambda: clean(plate, ZOOMS))
    ]
    show("Seconds for 384 real lists", "calibration all_cleaning", [seconds])


if __name__ == "__main__":
    main()
