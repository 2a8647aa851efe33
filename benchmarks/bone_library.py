"""Labelled libraries of bones, simulated from real sequences, and the real sheep beside them."""

import csv
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
import numpy as np

from benchmarks.bones import real_lists, real_mammals
from benchmarks.measuring import DATA, show
from speclib import Library, Spectrum
from speclib.ingest.export import text
from speclib.simulation.bones import simulate_bones

Bones = Sequence[tuple[str, Spectrum]]  # each spectrum with its species
_COMMON = ("Bovidae", "Cervidae", "Canidae", "Equidae", "Felidae", "Muridae", "Suidae", "Ursidae")
_FOLDS = 4


class Collection:
    """The common families of excavations and some others, with up to three species of each."""

    def __init__(self, data: Path, families: int, seed: int, **settings: Any) -> None:
        self.mammals, self._settings, self._seed = real_mammals(data), settings, seed
        rng = np.random.default_rng(seed)
        others = rng.permutation(sorted({mammal.family for mammal in self.mammals.values()}))
        self.families = list(dict.fromkeys([*_COMMON, *others.tolist()]))[:families]
        self.species = []
        for family in self.families:
            own = [name for name, mammal in self.mammals.items() if mammal.family == family]
            self.species += rng.permutation(own)[:3].tolist()

    def bones(self, each: int, replicates: int, prefix: str) -> Bones:
        chains = {name: self.mammals[name].collagen for name in self.species}
        return list(simulate_bones(chains, each, replicates, self._seed + ord(prefix), prefix))

    def search(self, stored: Bones, queries: Bones, by_family: bool) -> Iterator[tuple[bool, ...]]:
        """For each query: whether it has the right family, a wrong one, and is identified."""
        with tempfile.TemporaryDirectory() as folder:
            source, labels = Path(folder, "bones.mgf"), Path(folder, "labels.csv")
            source.write_text("".join(text.mgf([spectrum for _, spectrum in stored])))
            rows = [(x.name, x.sample, *self._named(species, by_family)) for species, x in stored]
            with labels.open("w", newline="") as file:
                csv.writer(file).writerows([("spectrum", "sample", "label", "lineage"), *rows])
            library = Library(Path(folder, "bones.duckdb"))
            library.build(source, labels=labels, preset="zooms", **self._settings)
            hits = library.search([spectrum for _, spectrum in queries], top=1)
        family_of = self._families_of_taxa()
        for (species, _), hit in zip(queries, hits, strict=True):
            named, true = family_of.get(hit["taxon"]), self.mammals[species].family
            yield named == true, named not in (None, true), hit["identified"]

    def left_out(
        self, bones: Bones, fold_of: Callable[[str, Spectrum], int], by_family: bool
    ) -> list[float]:
        found: list[tuple[bool, ...]] = []
        for fold in range(_FOLDS):
            parts = [[x for x in bones if (fold_of(*x) % _FOLDS == fold) == out] for out in (0, 1)]
            found += self.search(*parts, by_family)
        return np.mean(found, axis=0).tolist()

    def _named(self, species: str, by_family: bool) -> tuple[str, str]:
        mammal = self.mammals[species]
        if not by_family:
            return species, ";".join(mammal.lineage)
        return mammal.family, ";".join(mammal.lineage[: mammal.lineage.index(mammal.family)])

    def _families_of_taxa(self) -> dict[str, str]:
        """The family of each taxon that is a family or lies below one."""
        return {
            name: mammal.family
            for species, mammal in self.mammals.items()
            for name in (*mammal.lineage[mammal.lineage.index(mammal.family) :], species)
        }


@click.command()
@click.option("--families", default=16)
@click.option("--seed", default=0)
@click.option("--emphasis", default="collagen")
def main(families: int, seed: int, emphasis: str) -> None:
    collection = Collection(DATA, families, seed, emphasis=emphasis)
    queries, real = collection.bones(3, 1, "Q"), real_lists(DATA)
    sheep = [bone for bone in real if bone[0] == "Ovis aries"]

    def family_number(species: str, _: Spectrum) -> int:
        return collection.families.index(collection.mammals[species].family)

    def sheep_number(species: str, spectrum: Spectrum) -> int:
        return int(spectrum.sample.removeprefix("UcCO"))

    rows = []
    for name, each, by_family in (
        ("species", 3, False),
        ("species", 1, False),
        ("family", 1, True),
    ):
        stored = collection.bones(each, 2, "L")
        present = np.mean(list(collection.search(stored, queries, by_family)), axis=0).tolist()
        absent = collection.left_out(stored, family_number, by_family)
        rows.append((name, each, *present, *absent[1:]))
    columns = "right_family wrong_family identified absent_given_a_family absent_identified"
    show("Simulated bones", f"labels bones_of_a_species {columns}", rows)

    others = [bone for bone in collection.bones(3, 2, "L") if family_number(*bone) > 0]
    halves = [[bone for bone in sheep if sheep_number(*bone) % 2 == half] for half in (0, 1)]
    halved = [collection.search([*others, *halves[n]], halves[1 - n], False) for n in (0, 1)]
    trials = {
        "sheep, with the other half": [*halved[0], *halved[1]],
        "sheep, without Bovidae": [*collection.search(others, sheep, False)],
        "six species, sheep alone": [*collection.search(sheep, real[len(sheep) :], False)],
    }
    rows = [(name, len(found), *np.sum(found, axis=0).tolist()) for name, found in trials.items()]
    show("Real queries", "queries spectra right_family wrong_family identified", rows)


if __name__ == "__main__":
    main()
