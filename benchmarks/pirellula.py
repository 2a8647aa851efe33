"""PMF and library search on one real plate of 333 fingerprints."""

import csv
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import speclib
from benchmarks.measuring import DATA, show
from speclib.settings import MEASURES

PLATE = DATA / "pmf-pirellula-plate"


def partners(
    library: speclib.Library,
    spectra: list[speclib.Spectrum],
    protein: dict[str, str],
    measure: str | None = None,
) -> dict[str, str]:
    """Return the best other listed well for each well whose protein is listed twice or more."""
    wells = Counter(protein.values())
    queries = [s for s in spectra if wells[protein.get(s.name, "")] > 1]
    hits = library.search(queries, top=len(spectra), against="spectra", measure=measure)
    others = [h for h in hits if h["name"] in protein and h["name"] != h["query"]]
    return {hit["query"]: hit["name"] for hit in reversed(others)}


def library_answers(
    library: speclib.Library,
    spectra: list[speclib.Spectrum],
    protein: dict[str, str],
    held: dict[str, set[str]],
) -> Counter[str]:
    """Count what a search calls the listed wells. `held` has all that PMF finds in each."""

    def answer(hit: dict) -> str:
        if not (hit["identified"] and hit["label"]):
            return "an unnamed cluster" if hit["identified"] else hit["verdict"]
        if hit["label"] == protein[hit["query"]]:
            return "the listed protein"
        if protein[hit["query"]] in (hit["note"] or ""):
            return "another, with the listed one in the note"
        return "another that PMF finds too" if hit["label"] in held[hit["query"]] else "another"

    listed = [spectrum for spectrum in spectra if spectrum.name in protein]
    return Counter(map(answer, library.search(listed, top=1)))


def main() -> None:
    with (PLATE / "derived_identities.csv").open() as file:
        wells = list(csv.DictReader(file))
    protein = {well["spectrum"]: well["accession"] for well in wells}
    strong = [well["spectrum"] for well in wells if well["tier"] == "strong"]
    spectra, fasta = speclib.read(PLATE / "peaks.csv"), list(PLATE.glob("*.fasta"))

    identified = [row for row in speclib.pmf(spectra, fasta) if row["identified"]]
    ours = {row["query"]: row["accession"] for row in identified if row["rank"] == 1}
    right = sum(ours.get(well) == protein[well] for well in strong)
    show("PMF", "strong_wells right all_identified", [(len(strong), right, len(ours))])

    # The list gives each well one protein, but PMF finds two in some.
    held = defaultdict(set, {well: {accession} for well, accession in protein.items()})
    for row in identified:
        held[row["query"]].add(row["accession"])
    repeated = sum(count for count in Counter(protein.values()).values() if count > 1)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        library = speclib.Library(Path(folder) / "plate.duckdb")
        library.build(PLATE / "peaks.csv", fasta=fasta)
        named = library_answers(library, spectra, protein, held)
        for measure in MEASURES:
            pairs = partners(library, spectra, protein, measure).items()
            same = sum(protein[well] == protein[partner] for well, partner in pairs)
            shared = sum(bool(held[well] & held[partner]) for well, partner in pairs)
            rows.append((measure, repeated, same, shared))
    show("The listed wells in the plate's own library", "answer wells", sorted(named.items()))
    show("Each well's best other listed well", "measure wells same_listed shares_a_protein", rows)


if __name__ == "__main__":
    main()
