"""Real collagen sequences for simulated bones, and how like real peak lists those bones are."""

import csv
import gzip
import re
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from benchmarks.measuring import DATA, show
from speclib import Spectrum
from speclib.ingest.formats.fasta import read_fasta
from speclib.simulation.bones import Collagen, collagen_peptides, simulate_bones
from speclib.simulation.mammals import Mammal

SIX_SPECIES = {
    "Castor": "Castor canadensis",
    "Hedgehog": "Erinaceus europaeus",
    "Horse": "Equus caballus",
    "Rattus": "Rattus norvegicus",
    "Vulpes": "Vulpes vulpes",
    "Whale": "Balaenoptera ricei",
}


class Traits(NamedTuple):
    """What a peak list looks like. Heights are shares of the tallest."""

    peaks: int
    median_mz: float
    tenth_height: float
    median_height: float
    one_above: float  # the share of peaks that lie 1 Da above another
    collagen: float  # the share that are peptides of the species
    tall_collagen: float  # the same among the 30 tallest
    tall_shared: float  # the share of those 30 that another species has too


def real_mammals(data: Path = DATA) -> dict[str, Mammal]:
    """Return each species that has both chains and a family, by its name in the taxonomy."""
    with gzip.open(data / "zooms/markers/taxonomy_mammals.tsv.gz", "rt") as file:
        taxa = {row["Taxon Id"]: row for row in csv.DictReader(file, delimiter="\t")}
    chains: dict[str, dict[str, str]] = {}
    for protein in read_fasta(data / "zooms/markers/collagens.fasta.gz"):
        tags = dict(re.findall(r"(OX|GN)=(\w+)", protein.description))
        chains.setdefault(tags["OX"], {})[tags["GN"]] = protein.sequence
    mammals = {}
    for number, genes in chains.items():
        line = []
        while number in taxa:
            line.insert(0, taxa[number])
            number = taxa[number]["Parent"]
        names = [taxon["Scientific name"] for taxon in line]
        families = [taxon["Scientific name"] for taxon in line if taxon["Rank"] == "family"]
        if families and len(genes) == 2:
            collagen = Collagen(genes["COL1A1"], genes["COL1A2"])
            mammals[names[-1]] = Mammal(collagen, tuple(names[:-1]), families[0])
    return dict(sorted(mammals.items()))


def real_lists(data: Path = DATA) -> list[tuple[str, Spectrum]]:
    """Return the peak lists of the sheep and of the six species, each with its species."""
    files = [("Ovis aries", path) for path in sorted(data.glob("zooms/pampa_sheep/*.csv"))]
    for stem, species in SIX_SPECIES.items():
        files.append((species, data / f"zooms/pampa_six_species/{stem}-TOF.csv"))
    lists = []
    for species, path in files:
        mz, height = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
        sample = path.stem.partition("_")[0]
        lists.append((species, Spectrum(mz, height, path.stem, kind="centroid", sample=sample)))
    return lists


def _near(mz: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Mark the masses that have one of the others within 100 ppm."""
    return (np.abs(mz[:, None] - others) < 1e-4 * mz[:, None]).any(axis=1)


def _traits(spectrum: Spectrum, own: Collagen, other: Collagen) -> Traits:
    order = np.argsort(-spectrum.intensity)
    mz = spectrum.mz[order]
    height = spectrum.intensity[order] / spectrum.intensity.max()
    is_own = _near(mz, collagen_peptides(own).mz)
    return Traits(
        peaks=len(mz),
        median_mz=np.median(mz),
        tenth_height=height[:10][-1],
        median_height=np.median(height),
        one_above=_near(mz, mz + 1).mean(),
        collagen=is_own.mean(),
        tall_collagen=is_own[:30].mean(),
        tall_shared=_near(mz[:30], collagen_peptides(other).mz).mean(),
    )


@click.command()
@click.option("--data", type=Path, default=DATA)
def main(data: Path) -> None:
    """Compare the medians of real peak lists with those of simulated ones of the same species."""
    collagens = {name: mammal.collagen for name, mammal in real_mammals(data).items()}
    real = real_lists(data)
    seven = {species: collagens[species] for species, _ in real}
    sets = {
        "real sheep": real[: -len(SIX_SPECIES)],
        "six real species": real[-len(SIX_SPECIES) :],
        "simulated": list(simulate_bones(seven, 10, 3, drift=50)),
    }
    rows = []
    for name, lists in sets.items():
        mouse = collagens["Mus musculus"]
        traits = [_traits(spectrum, collagens[species], mouse) for species, spectrum in lists]
        rows.append((name, *np.median(traits, axis=0).tolist()))
    show("Medians of real and simulated peak lists", " ".join(["lists", *Traits._fields]), rows)


if __name__ == "__main__":
    main()
