"""Small simulated files, on which the manual's worked examples run."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from speclib.analyses.lcms.simulation import simulate_run, simulate_tables
from speclib.analyses.proteolysis.simulation import simulate_trimming
from speclib.analyses.standards.ions import Ion
from speclib.analyses.standards.simulation import simulate_cluster, simulate_spots
from speclib.chemistry.peptides import Peptide
from speclib.ingest.export import text
from speclib.proteins.protein import Protein
from speclib.simulation.bones import simulate_bone
from speclib.simulation.mammals import simulate_mammals
from speclib.simulation.organisms import Organism, simulate_collection, simulate_species
from speclib.simulation.proteome import random_residues
from speclib.simulation.tandem import simulate_fragments
from speclib.spectra.spectrum import Spectrum
from speclib.taxa.markers.sequences import Chain, markers_of

Files = Iterator[tuple[str, Iterable[str]]]


def example_files() -> Files:
    """Yield each file's name, and its text in pieces."""
    for make in (_microbes, _marked_bones, _tandem, _standards, _runs, _peptidomes):
        yield from make()


def _table(header: str, rows: Iterable[Iterable[object]]) -> Iterator[str]:
    for row in [header.split(), *rows]:
        cells = (f"{value:.8g}" if isinstance(value, float) else str(value) for value in row)
        yield "\t".join(cells) + "\n"


def _microbes() -> Files:
    """Eight species in four genera, and a plate with a ninth, a mixture and an empty spot."""
    species = simulate_species(genera=4, species=3)
    names = list(species)
    known = {name: species[name] for place, name in enumerate(names) if place % 3 < 2}
    collection = list(simulate_collection(known, strains=6, replicates=2))
    yield "microbes.mgf", text.mgf([spectrum for _, spectrum in collection])
    labels = [(spectrum.name, label, spectrum.sample) for label, spectrum in collection]
    yield "microbes.tsv", _table("spectrum label sample", labels)
    rng = np.random.default_rng(1)
    member, stranger, other = (species[names[place]].strain(rng) for place in (0, 2, 3))
    held = {"member": member, "stranger": stranger, "mixture": member.mixed_with(other)}
    plate = [
        organism.measure(f"{row}{column}", rng, sample)
        for row, (sample, organism) in zip("ABC", held.items(), strict=True)
        for column in (1, 2)
    ]
    plate.append(Spectrum(np.array([2310.4, 2466.1, 3012.9]), np.ones(3), "D1", sample="empty"))
    yield "plate.mgf", text.mgf(plate)
    yield "plate.tsv", _table("spectrum sample", [(x.name, x.sample) for x in plate])
    day = list(_days_plate(list(known.values()), species[names[2]]))
    yield "day.mgf", text.mgf(day)
    yield "day.tsv", _table("spectrum sample", [(x.name, x.sample) for x in day])


def _days_plate(known: list[Organism], stranger: Organism) -> Iterator[Spectrum]:
    """Spot 24 isolates twice, with two strangers, a mixture, a mix-up and an empty spot."""
    rng = np.random.default_rng(2)
    wells = (f"{row}{column}" for row in "ABCD" for column in range(1, 13))
    for number in range(1, 25):
        isolate = (stranger if number in (3, 17) else known[number % len(known)]).strain(rng)
        other = known[(number + 4) % len(known)].strain(rng)
        first = isolate.mixed_with(other) if number == 8 else isolate
        sample = f"isolate-{number}"
        yield first.measure(next(wells), rng, sample)
        if number == 5:
            yield Spectrum(np.array([2310.4, 2466.1]), np.ones(2), next(wells), sample=sample)
        else:
            yield (other if number == 10 else first).measure(next(wells), rng, sample)


def _marked_bones() -> Files:
    """Markers and sequences of made-up mammals, and bones of which one is of an unlisted genus."""
    mammals = simulate_mammals(families=4, genera=3, species=2)
    listed = {name: one for name, one in mammals.items() if not name.startswith("Balops")}
    chains = {
        name: [Chain("COL1A1", one.collagen.col1a1), Chain("COL1A2", one.collagen.col1a2)]
        for name, one in listed.items()
    }
    proteins = [
        Protein(f"{chain.name}_{number}", f"OS={name} GN={chain.name}", chain.sequence)
        for number, name in enumerate(chains, 1)
        for chain in chains[name]
    ]
    yield "collagens.fasta", text.fasta(proteins)
    letters = ["P1", "A", "B", "C", "P2", "D", "G"]
    rows = []
    for name, peptides in markers_of(chains).items():
        cells = {
            marker.partition("/")[2]: "/".join(f"{mz:.1f}" for mz in peptide.masses)
            for marker, peptide in peptides.items()
        }
        rows.append((listed[name].family, name, *(cells.get(letter, "?") for letter in letters)))
    yield "markers.tsv", _table(f"family species {' '.join(letters)}", rows)
    rng = np.random.default_rng(0)
    dug = {
        "femur": ("Balodon major", 0.1),
        "rib": ("Dorops minor", 1.0),
        "tooth": ("Balops major", 0.1),
    }
    spectra = []
    for sample, (name, decay) in dug.items():
        bone = simulate_bone(mammals[name].collagen, rng, decay)
        spectra += [bone.measure(f"{sample}-{well}", rng, sample) for well in (1, 2)]
    spectra.append(
        Spectrum(np.array([855.05, 877.04, 1060.09]), np.ones(3), "blank", sample="blank")
    )
    yield "dig.mgf", text.mgf(spectra)
    yield "dig.tsv", _table("spectrum sample", [(x.name, x.sample) for x in spectra])


def _tandem() -> Files:
    """A library of 100 peptides, each measured twice, and queries of one of them."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(7, 16, 99)
    sequences = [random_residues(length, rng).tobytes().decode() + "K" for length in lengths]
    library = [
        replace(simulate_fragments([Peptide(sequence)], f"{sequence}/2", rng), peptide=sequence)
        for sequence in 2 * ["LVNEMTPDFAK", *sequences]
    ]
    yield "msms.mgf", text.mgf(library)
    plain, oxidised = map(Peptide.parse, ["LVNEMTPDFAK", "LVNEM[Oxidation]TPDFAK"])
    queries = [
        simulate_fragments([plain], "plain", rng),
        simulate_fragments([oxidised], "oxidised", rng),
    ]
    yield "msms-queries.mgf", text.mgf(queries)
    yield "half-oxidised.mgf", text.mgf([simulate_fragments([plain, oxidised], "both", rng)])


def _standards() -> Files:
    """Angiotensin II at half of its standard's 100 fmol, and a dilution series with unknowns."""
    pair = ("DRVYIHPF", "DRV[Label:13C(5)15N(1)]YIHPF")
    ions = [Ion.of(Peptide.parse(name), purity=0.99) for name in pair]
    profile = simulate_cluster(ions, [250, 500], np.random.default_rng(0), detector=True)
    yield "profile.mgf", text.mgf([profile])
    yield "standards.tsv", _table("peptide standard amount", [(*pair, 100)])
    known = {"blank": 0, **{f"cal {amount}": amount for amount in (1, 3, 10, 30, 100, 300)}}
    held = known | {"plasma": 42, "saliva": 0.1}
    rng = np.random.default_rng(0)
    spots: list[Spectrum] = []
    rows = []
    for row, (sample, amount) in zip("ABCDEFGHI", held.items(), strict=True):
        wells = [f"{row}{column}" for column in (1, 2, 3)]
        spots += simulate_spots(ions, amount / 100, wells, rng)
        rows += [(well, sample, known.get(sample, "")) for well in wells]
    yield "dilutions.mgf", text.mgf(spots)
    yield "dilutions.tsv", _table("spectrum sample amount", rows)


def _runs() -> Files:
    """One run, and the features of 16 more. Five features are 30 times higher in the ill."""
    yield "run.mgf", text.mgf(simulate_run(0, peptides=30, scans=60)[0])
    labels = [(f"run{i}", "healthy" if i < 8 else "ill") for i in range(16)]
    for (name, label), (found, number) in zip(labels, simulate_tables(0, 16, 200), strict=True):
        intensity = found.intensity * np.where((number < 5) & (label == "ill"), 30, 1)
        rows = zip(found.mz, found.charge, intensity, found.rt, strict=True)
        yield f"runs/{name}.tsv", _table("mz charge intensity rt", rows)
    yield "runs.tsv", _table("run label", labels)


def _peptidomes() -> Files:
    readings = simulate_trimming(0, precursors=20, missing=0.7)[0]
    yield "peptidome.tsv", _table("peptide intensity", readings.items())
    yield "precursor.tsv", _table("peptide amount", [("VAHRFKDLGEEN", 1000)])
