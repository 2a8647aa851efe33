"""PMF and library search on one real plate of 333 fingerprints."""

import csv
import tempfile
from collections import Counter
from pathlib import Path

import speclib
from benchmarks.measuring import DATA, show
from speclib.settings import MEASURES

PLATE = DATA / "pmf-pirellula-plate"


def main() -> None:
    with (PLATE / "derived_identities.csv").open() as file:
        wells = list(csv.DictReader(file))
    protein = {well["spectrum"]: well["accession"] for well in wells}
    strong = [well["spectrum"] for well in wells if well["tier"] == "strong"]
    spectra, fasta = speclib.read(PLATE / "peaks.csv"), list(PLATE.glob("*.fasta"))

    rows = speclib.pmf(spectra, fasta, top=1)
    ours = {row["query"]: row["accession"] for row in rows if row["identified"]}
    right = sum(ours.get(well) == protein[well] for well in strong)
    show("PMF", "strong_wells right all_identified", [(len(strong), right, len(ours))])

    with tempfile.TemporaryDirectory() as folder:
        library = speclib.Library(Path(folder) / "plate.duckdb")
        library.build(PLATE / "peaks.csv", fasta=fasta)
        shared = Counter(protein.values())
        queries = [s for s in spectra if shared[protein.get(s.name, "")] > 1]
        partners = []
        for measure in MEASURES:
            hits = library.search(queries, top=len(spectra), against="spectra", measure=measure)
            others = [h for h in hits if h["name"] in protein and h["name"] != h["query"]]
            first = {hit["query"]: hit["name"] for hit in reversed(others)}
            found = sum(protein[query] == protein[name] for query, name in first.items())
            partners.append((measure, len(queries), found))
    show(
        "Wells whose best other identified well has their protein", "measure wells found", partners
    )


if __name__ == "__main__":
    main()
