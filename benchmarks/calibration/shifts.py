"""Mass shifts and their sites, in real spectra whose peptides and modifications are known."""

from collections.abc import Iterator
from csv import DictReader
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np
from pyteomics import pepxml

from benchmarks.calibration.trials import Row, power, silence
from benchmarks.measuring import DATA
from speclib import Spectrum, analyses, read
from speclib.chemistry.names import mod_mass
from speclib.chemistry.peptides import Peptide, as_placed_peptide
from speclib.ingest.sheets.labels import read_labels

_TOLERANCES = {"HCD": "0.03Da", "ion-trap consensus": "0.4Da", "ion-trap scans": "0.4Da"}
_FILES = {
    "HCD": [
        "massivekb/massivekb_selected_500.mgf.gz",
        "casanovo/sample_preprocessed_spectra.mgf.gz",
    ],
    "ion-trap consensus": ["bsa/nist-bsa_consensus.msp.gz"],
    "ion-trap scans": ["bsa/queries.mgf"],
}
_SPECTRA_PER_RUN = 10  # Each spectrum is a run of its own, so 20 runs become 200.
_ABSENT = ("Oxidation (any)", "Acetyl (any)", "Methyl (any)", "GlyGly (any)")
_PRESENT = ("Oxidation", "Carbamidomethyl", "Carbamyl", "Phospho")
_PHOSPHATE = 79.96633
_LABELS = ("SILAC", "dimethyl", "18O")


class Known(NamedTuple):
    spectrum: Spectrum
    peptide: Peptide


class Modified(NamedTuple):
    spectrum: Spectrum
    bare: Peptide  # without the one modification that is sought
    name: str
    residue: int  # from 1


def rows(runs: int, seed: int) -> Iterator[Row]:
    rng = np.random.default_rng(seed)
    for kind, tolerance in _TOLERANCES.items():
        known = identified(kind)
        plain = [one for one in known if not one.peptide.mods]
        plain = _sample(plain, runs * _SPECTRA_PER_RUN, rng)
        yield from _absent_from_peptides(plain, f"real {kind}", tolerance, rng)
        yield from _absent_from_spectra(plain, f"real {kind}", tolerance, rng)
        modified = _sample(modified_forms(known), runs * _SPECTRA_PER_RUN, rng)
        yield from _present(modified, f"real {kind}", tolerance)
        yield from _mistaken(modified, f"real {kind}", tolerance)
    yield from _present(modified_forms(phosphopeptides()), "real phosphopeptides", "0.03Da")
    yield from _deamidation(runs, rng)
    yield from _labels(runs)


@cache
def identified(kind: str) -> list[Known]:
    """Return the spectra of one kind of instrument, each with its peptide."""
    names = read_labels(DATA / "msms/massivekb/massivekb_selected_500.peprec")
    with (DATA / "msms/bsa/queries_truth.tsv").open() as file:
        names |= {row["title"]: row["omssa_peptide"] for row in DictReader(file, delimiter="\t")}
    spectra = read([DATA / "msms" / name for name in _FILES[kind]])
    known = [Known(one, as_placed_peptide(one.peptide or names.get(one.name))) for one in spectra]
    return [one for one in known if one.peptide]


def modified_forms(known: list[Known], names: tuple[str, ...] = _PRESENT) -> list[Modified]:
    """Return a case for each modification of each peptide."""
    cases = []
    for spectrum, peptide in known:
        for mod in peptide.mods:
            if mod.name in names:
                bare = replace(peptide, mods=tuple(other for other in peptide.mods if other != mod))
                cases.append(Modified(spectrum, bare, mod.name, max(mod.position, 1)))
    return cases


def phosphopeptides() -> list[Known]:
    """Return ten spectra with phosphates. Their sites are a search engine's, not verified."""
    spectra = {
        one.name.split(":")[-1]: one for one in read(DATA / "msms/phospho/test_spectra.mzML")
    }
    names = dict.fromkeys("STY", "Phospho") | {"M": "Oxidation", "C": "Carbamidomethyl"}
    known = []
    with pepxml.read(str(DATA / "msms/phospho/test_psms.pep.xml"), read_schema=False) as queries:
        for query in queries:
            hit = query["search_hit"][0]
            sequence = hit["peptide"]
            places = [mod["position"] for mod in hit["modifications"]]
            peptide = Peptide(sequence).modified((at, names[sequence[at - 1]]) for at in places)
            known.append(Known(spectra[str(query["start_scan"])], peptide))
    return known


def _sample(cases: list, count: int, rng: np.random.Generator) -> list:
    return [cases[i] for i in rng.permutation(len(cases))[:count]]


def _site(spectrum: Spectrum, peptide: Peptide, shift: str, tolerance: str) -> range:
    """Return the residues, from 1, on which the shift is put."""
    found = analyses.shifts(spectrum, shift=shift, peptide=str(peptide), tolerance=tolerance)
    if not found or not found[0]["site"]:
        return range(0)
    ends = [int(end[1:]) for end in found[0]["site"].split("-")]
    return range(ends[0], ends[-1] + 1)


def _absent_from_peptides(
    plain: list[Known], data: str, tolerance: str, rng: np.random.Generator
) -> Iterator[Row]:
    """Seek a shift that is not there. Without a true precursor, only the fragments can tell."""

    def fitted(spectrum: Spectrum, peptide: Peptide) -> Spectrum:
        mz = peptide.mz(spectrum.charge) + _PHOSPHATE / spectrum.charge
        return replace(spectrum, precursor_mz=mz)

    blind = [Known(replace(one, precursor_mz=None), peptide) for one, peptide in plain]
    foreign = _sample([peptide for _, peptide in plain], len(plain), rng)
    trials = {
        "a phosphate": [(*one, "Phospho") for one in plain],
        "a phosphate, no precursor": [(*one, "Phospho") for one in blind],
        "a phosphate, precursor made to fit": [(fitted(*one), one[1], "Phospho") for one in plain],
        "a phosphate on another peptide, precursor made to fit": [
            (fitted(one.spectrum, other), other, "Phospho")
            for one, other in zip(plain, foreign, strict=True)
        ],
        "other shifts on any residue, no precursor": [(*one, rng.choice(_ABSENT)) for one in blind],
    }
    for what, cases in trials.items():
        called = (_site(*case, tolerance) for case in cases)
        yield silence("shifts --peptide", f"{data}, unmodified: {what}", called)


def _absent_from_spectra(
    plain: list[Known], data: str, tolerance: str, rng: np.random.Generator
) -> Iterator[Row]:
    """Seek shifts without a peptide."""
    spectra = [one.spectrum for one in plain]
    maps = (analyses.shifts(one, shift="Phospho", tolerance=tolerance) for one in spectra)
    yield silence("shifts --shift", f"{data}, unmodified: a phosphate", map(_has_call, maps))
    moved = (analyses.shifts(_scattered(one, rng), tolerance=tolerance) for one in spectra)
    yield silence("shifts", f"{data}, peaks moved by whole daltons", map(_has_call, moved))
    crossed = (
        analyses.shifts(_scattered(one, rng), against=other, tolerance=tolerance)
        for one, other in pairwise(spectra)
    )
    yield silence("shifts --against", f"{data}, another peptide, moved", map(_has_call, crossed))
    found = [analyses.shifts(one, tolerance=tolerance) for one in spectra]
    yield silence("shifts", f"{data}, unlabelled: a label", map(_names_label, found))
    yield power("shifts", f"{data}: any loss or residue", map(_has_call, found))


def _scattered(spectrum: Spectrum, rng: np.random.Generator) -> Spectrum:
    """Move each cluster of isotope peaks by its own whole number of daltons, up to 30."""
    cluster = np.append(0, np.cumsum(np.diff(spectrum.mz) > 1.2))
    steps = rng.integers(-30, 31, cluster[-1] + 1)
    return Spectrum(spectrum.mz + 1.0005 * steps[cluster], spectrum.intensity, kind="centroid")


def _has_call(found: list[dict]) -> bool:
    return any(row["q_value"] < 0.05 for row in found)


def _names_label(found: list[dict]) -> bool:
    return any((row["name"] or "").startswith(_LABELS) for row in found)


def _present(cases: list[Modified], data: str, tolerance: str) -> Iterator[Row]:
    """Seek a real modification: on its usual residues, and then on any."""
    for where, sites in [("usual residues", ""), ("any residue", " (any)")]:
        found = [
            (_site(one.spectrum, one.bare, one.name + sites, tolerance), one.residue)
            for one in cases
        ]
        named = [(site, true) for site, true in found if site]
        title = ("shifts --peptide", f"{data}, modified, {where}")
        exact = (list(site) == [true] for site, true in found)
        yield power(*title, (true in site for site, true in found))
        yield power(*title, exact)._replace(measure="put on the one right residue")
        wrong = (true not in site for site, true in named)
        yield silence(*title, wrong)._replace(measure="named sites that are wrong")


def _mistaken(cases: list[Modified], data: str, tolerance: str) -> Iterator[Row]:
    """Ask about modified peptides in ways that leave out the right answer.

    These rows have no target: a shift is there, and the spectrum may lack what would tell it apart.
    """

    def site(one: Modified, more: float, residues: str, **changes: None) -> range:
        shift = f"{mod_mass(one.name) + more:.4f} ({residues})"
        return _site(replace(one.spectrum, **changes), one.bare, shift, tolerance)

    def other_residues(one: Modified) -> str:
        return "".join(sorted(set("STY") - {one.bare.residues[one.residue - 1]}))

    trials = {
        "a dalton too much": (site(one, 1.003, "any") for one in cases),
        "a dalton too much, no precursor": (
            site(one, 1.003, "any", precursor_mz=None) for one in cases
        ),
        "only wrong residues allowed": (site(one, 0, other_residues(one)) for one in cases),
    }
    for what, called in trials.items():
        row = silence("shifts --peptide", f"{data}, modified: {what}", called)
        yield row._replace(target="", met=None)


def _deamidation(runs: int, rng: np.random.Generator) -> Iterator[Row]:
    """Seek a shift that only exact masses tell from an isotope peak."""
    known, tolerance = identified("HCD"), "0.006Da"
    plain = _sample([one for one in known if not one.peptide.mods], runs * _SPECTRA_PER_RUN, rng)
    called = (_site(*one, "Deamidated", tolerance) for one in plain)
    yield silence("shifts --peptide", "real HCD, unmodified: deamidation", called)
    yield from _present(modified_forms(known, ("Deamidated",)), "real HCD, deamidation", tolerance)


def _labels(runs: int) -> Iterator[Row]:
    """Seek a label in the survey scans of runs with one, and without."""

    def survey(file: str) -> Iterator[Spectrum]:
        return (scan for scan in read(DATA / file) if scan.ms_level == 1)

    scans = list(islice(survey("lcms/bsa/BSA1.mzML.gz"), 20 * runs))
    stretches = [scans[start : start + 20] for start in range(0, len(scans), 20)]
    found = (analyses.shifts(stretch, together=True) for stretch in stretches)
    yield silence("shifts --together", "real unlabelled run: a label", map(_names_label, found))
    traces = (
        analyses.shifts(stretch, shift="SILAC Lys+8", chromatogram=True) for stretch in stretches
    )
    yield silence("shifts --chromatogram", "real unlabelled run: Lys+8", map(_has_call, traces))
    silac = list(survey("msms/silac/SilacTest.mzML.gz"))
    yield power(
        "shifts --together", "real SILAC run", [_names_label(analyses.shifts(silac, together=True))]
    )
    trace = analyses.shifts(silac, shift="SILAC Lys+8", chromatogram=True)
    yield power("shifts --chromatogram", "real SILAC run", (_has_call([row]) for row in trace))
