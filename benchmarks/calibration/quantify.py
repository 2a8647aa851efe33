"""The intervals and flags of `quantify`: in one spectrum, between spots, and off a curve."""

import logging
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.calibration.trials import Row, coverage, power, silence
from benchmarks.labelled_spectra import PAIRS, SHAPES, Pair, counted, measure, pattern, signal_of
from benchmarks.measuring import DATA
from benchmarks.standards import PROFILES
from speclib import analyses
from speclib.analyses.standards.curve import Level, fit_curve
from speclib.inputs import spectra
from speclib.spectra.spectrum import Spectrum

NAME = "quantify"
USUAL = PAIRS["13C and 15N"]
# A tall, clean peak of each real profile, whose shape the added peptides are given.
TALL_PEAKS = {"myoglobin": 1606.86, "calibrant": 1296.66, "collagen": 1427.73}
AMOUNTS = (0, 1, 2, 5, 10, 20, 50, 100, 200)


def rows(runs: int, seed: int) -> Iterator[Row]:
    logging.getLogger("speclib").setLevel(logging.ERROR)
    for place, part in enumerate((_labels, _shapes, _flags, _real, _spots, _lines, _curves)):
        yield from part(runs, np.random.default_rng([seed, place]))


def quantify(inputs, peptides: str, samples: str = "", **options):
    """Call the public function with tables that are given as text."""
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "peptides.tsv"), Path(folder, "samples.tsv")
        for path, text in zip(paths, (peptides, samples), strict=True):
            path.write_text(text)
        return analyses.quantify(inputs, paths[0], samples=paths[1] if samples else None, **options)


def holds(row, column: str, truth: float) -> bool:
    low, high = row[f"{column}_low"], row[f"{column}_high"]
    return low is not None and low <= truth <= (np.inf if high is None else high)


def _areas(rng, count: int) -> np.ndarray:
    """Return pairs of areas whose loading spans 30-fold, and whose ratios are 1:10 to 10:1."""
    loading, ratio = 200 * 30 ** rng.random(count), 10 ** rng.uniform(-1, 1, count)
    return (loading / (1 + ratio))[:, None] * np.column_stack([ratio, np.ones(count)])


def _fitted(pair, areas, rng, stated="", **conditions):
    return quantify([measure(pair, one, rng, **conditions) for one in areas], pair.table(stated))


def _ratios_held(found, areas) -> list[bool]:
    return [holds(row, "ratio", a / b) for row, (a, b) in zip(found, areas, strict=True)]


def _labels(runs: int, rng) -> Iterator[Row]:
    flagged = []
    for name, pair in PAIRS.items():
        held = []
        for purity in (1.0, 0.99, 0.97, 0.93):
            areas = _areas(rng, 2 * runs)
            found = _fitted(pair, areas, rng, purity=purity, shape=SHAPES["log-normal"])
            held += _ratios_held(found, areas)
            flagged += [row["flags"] for row in found]
        yield coverage(NAME, f"simulated: ratios, {name} of 93 to 100%, fitted", held)
    yield silence(NAME, "simulated: any flag, with fitted purities", flagged)
    areas = _areas(rng, 5 * runs)
    found = _fitted(USUAL, areas, rng, "99%", shape=SHAPES["log-normal"])
    yield coverage(NAME, "simulated: ratios, purity from the table", _ratios_held(found, areas))
    yield silence(NAME, "simulated: any flag, with that purity", (row["flags"] for row in found))


def _shapes(runs: int, rng) -> Iterator[Row]:
    flagged = []
    for name, shape in SHAPES.items():
        ratios, wholes = [], []
        for pair in (USUAL, PAIRS["2H"]):  # The second overlaps its standard.
            areas = _areas(rng, 3 * runs)
            found = _fitted(pair, areas, rng, shape=shape)
            ratios += _ratios_held(found, areas)
            wholes += [holds(row, "area", a) for row, (a, _) in zip(found, areas, strict=True)]
            flagged += [row["flags"] for row in found]
        yield coverage(NAME, f"simulated: ratios, {name} peaks", ratios)
        yield coverage(NAME, f"simulated: areas, {name} peaks", wholes)
    yield silence(NAME, "simulated: any flag, with all these shapes", flagged)


def _has(found, flag: str) -> list[bool]:
    return [flag in (row["flags"] or "").split(", ") for row in found]


def _flags(runs: int, rng) -> Iterator[Row]:
    tailing = {"shape": SHAPES["power-law tail"]}

    def made(areas, change=lambda spectrum: spectrum.intensity):
        measured = [measure(USUAL, areas, rng, **tailing) for _ in range(2 * runs)]
        return quantify([replace(one, intensity=change(one)) for one in measured], USUAL.table())

    def with_neighbour(one):
        shift = rng.uniform(-1.4, -0.6) + one.mz[one.intensity.argmax()] - mono
        return one.intensity + signal_of(
            one.mz, USUAL, [300, 0], 1, SHAPES["Gaussian"], 0.07, shift
        )

    def with_loss(one):
        peaks = np.maximum(one.intensity - 60, 0)
        return one.intensity - 250 * (1 - np.exp(-peaks / 600))

    mono = pattern(USUAL.sequence)[0][0]
    for flag, areas in (("absent", [0, 1000]), ("standard absent", [1000, 0])):
        found = made(areas)
        yield silence(NAME, f"simulated: an ion is found, not {flag}", ~np.array(_has(found, flag)))
    found = made([1000, 500], with_neighbour)
    yield power(NAME, "simulated: contaminated, by 30%", _has(found, "contaminated"))
    yield coverage(
        NAME, "simulated: ratios, so contaminated", (holds(x, "ratio", 2) for x in found)
    )
    found = made([3000, 500], lambda one: np.minimum(one.intensity, 0.6 * one.intensity.max()))
    yield power(NAME, "simulated: clipped, at 60% of the top", _has(found, "clipped"), 0.9)
    yield coverage(NAME, "simulated: ratios, so clipped", (holds(x, "ratio", 6) for x in found))
    found = made([200, 1000], with_loss)
    yield power(NAME, "simulated: not linear, small peaks lose 40%", _has(found, "not linear"))
    yield coverage(
        NAME, "simulated: ratios, with that loss", (holds(x, "ratio", 0.2) for x in found)
    )
    found = _fitted(USUAL, [[1000, 1000]] * 2 * runs, rng, "99", purity=0.97, **tailing)
    yield power(NAME, "simulated: purity differs, 97 for 99", _has(found, "purity differs"), 0.9)
    single = Pair("LVNELTEFAK", "18O(1)")
    found = _fitted(single, [[1000, 1000]] * 2 * runs, rng, purity=0.96, **tailing)
    yield power(NAME, "simulated: purity unknown, one 18O", _has(found, "purity unknown"), 0.9)
    yield coverage(NAME, "simulated: ratios, with one 18O", (holds(x, "ratio", 1) for x in found))


def _real(runs: int, rng) -> Iterator[Row]:
    """Seek random peptides in real profiles: as they are, and after adding them to the profile."""
    for name, file in PROFILES.items():
        if not (DATA / file).exists():
            continue
        (real,) = spectra(DATA / file, None)
        shape, width, area = _real_peak(real, TALL_PEAKS[name])
        called, held, clean = [], [], []
        for _ in range(5 * runs):
            sequence = "".join(rng.choice(list("ADEFGHLNPQSTVY"), rng.integers(10, 16))) + "K"
            pair = Pair(sequence, USUAL.label)
            near = np.abs(real.mz - pattern(sequence)[0][0]) < 50
            mz, y = real.mz[near], real.intensity[near]
            if len(mz) < 1000:
                continue
            ratio = 10 ** rng.uniform(-1, 0.5)
            both = []
            for native in (0, ratio * area):
                added = signal_of(mz, pair, [native, area], 0.99, shape, width)
                both.append(Spectrum(mz, y + counted(added, rng, 1.0), kind="profile"))
            without, spiked = quantify(both, pair.table())
            called.append(not {"absent", "contaminated"} & {*(without["flags"] or "").split(", ")})
            clean.append(not spiked["flags"])
            if clean[-1]:
                held.append(holds(spiked, "ratio", ratio))
        yield silence(NAME, f"real {name}: a peptide that is not there has no flag", called)
        yield coverage(NAME, f"real {name}: unflagged ratios of added peptides", held)
        yield power(NAME, f"real {name}: added peptides have no flag", clean)


def _real_peak(real: Spectrum, mz: float):
    """Return a real peak's shape and width, and the area of a pattern about half as tall."""
    near = np.abs(real.mz - mz) < 0.55
    x, y = real.mz[near], real.intensity[near] - real.intensity[near].min()
    area = np.trapezoid(y, x)
    width = area / y.max() / np.sqrt(2 * np.pi)
    return lambda u: np.interp(u * width, x - x[y.argmax()], y, 0, 0), width, area


def plate(rng, samples, spots=3, spot_cv=0.06, preparation_cv=0.03, response=lambda x: x):
    """Return spectra and their table. A sample is a name, its true amount and its known one."""
    measured, table = [], "spectrum\tsample\tamount\n"
    for sample, amount, known in samples:
        prepared = amount * rng.lognormal(0, preparation_cv)
        for spot in range(spots):
            ratio = response(prepared * rng.lognormal(0, spot_cv)) / 100
            areas = 600 * rng.lognormal(0, 0.3) * np.array([ratio, 1])
            name = f"{sample}-{spot}"
            measured.append(measure(USUAL, areas, rng, shape=SHAPES["split Gaussian"], name=name))
            table += f"{name}\t{sample}\t{known}\n"
    return measured, table


def _spots(runs: int, rng) -> Iterator[Row]:
    samples = [(f"s{i}", 10 ** rng.uniform(0.5, 2.5), "") for i in range(5 * runs)]
    measured, table = plate(rng, samples, spot_cv=0.1, preparation_cv=0)
    found = {row["sample"]: row for row in quantify(measured, USUAL.table(), table)}
    held = (holds(found[name], "amount", amount) for name, amount, _ in samples)
    yield coverage(NAME, "simulated: the mean of three spots", held)


def _lines(runs: int, rng) -> Iterator[Row]:
    """Fit curves to ratios that are drawn without spectra, which allows many more of them."""

    def drawn(amount: float, spots: int) -> np.ndarray:
        varied = amount * rng.normal(1, 0.04) * rng.normal(1, 0.06, spots)
        return (varied + rng.normal(0, 0.2, spots)) / 100

    for amounts, spots in product((AMOUNTS, (0, 20, 40, 60, 80, 100)), (1, 3)):
        slopes, unknowns, cut = [], [], []
        for _ in range(10 * runs):
            curve = fit_curve([Level(x, drawn(x, spots)) for x in amounts])
            slopes.append(abs(curve.slope - 0.01) <= curve.t * np.sqrt(curve.covariance[1, 1]))
            cut.append(curve.top < amounts[-1])
            for amount in rng.uniform(0, amounts[-1], 3):
                _, low, high = curve.read(drawn(amount, spots))
                unknowns.append(low <= amount <= (high or np.inf))
        data = f"simulated ratios, {len(amounts)} levels x {spots}"
        yield coverage(NAME, f"{data}: slopes", slopes)
        yield coverage(NAME, f"{data}: unknowns", unknowns)
        yield silence(NAME, f"{data}: saturated", cut)


def _curves(runs: int, rng) -> Iterator[Row]:
    designs = {
        "three spots": {},
        "single spots": {"spots": 1},
        "saturation": {"spots": 2, "response": lambda x: x / (1 + (x / 90) ** 3) ** (1 / 3)},
    }
    for design, conditions in designs.items():
        samples, curves = [], []
        for _ in range(runs):
            unknowns = [(f"u{i}", 10 ** rng.uniform(0, 1.6), "") for i in range(4)]
            known, table = plate(rng, [(f"c{x}", x, x) for x in AMOUNTS], **conditions)
            curves += quantify(known, USUAL.table(99), table, show="curve")
            rest, more = plate(rng, [*unknowns, ("none", 0, ""), ("much", 500, "")], **conditions)
            found = quantify(known + rest, USUAL.table(99), table + more.partition("\n")[2])
            samples.append(({row["sample"]: row for row in found}, unknowns))
        yield from _curve_rows(f"simulated curve, {design}", samples)
        if design == "saturation":
            yield power(NAME, "simulated curve: saturated", _has(curves, "saturated"), 0.9)
            continue
        data = f"simulated curve, {design}"
        held = [
            holds(row, *truth) for row in curves for truth in (("slope", 0.01), ("intercept", 0))
        ]
        yield coverage(NAME, f"{data}: slopes and intercepts", held)
        doubted = np.logical_or(_has(curves, "saturated"), _has(curves, "poor fit"))
        yield silence(NAME, f"{data}: saturated or poor fit", doubted)
    flat = []
    for _ in range(runs):
        measured, table = plate(rng, [(f"c{x}", 30, x) for x in AMOUNTS], spots=1)
        flat += quantify(measured, USUAL.table(99), table, show="curve")
    rises = ~np.array(_has(flat, "no response"))
    yield silence(NAME, "simulated curve: a line through equal samples", rises)


def _curve_rows(data: str, samples) -> Iterator[Row]:
    held = [
        holds(found[name], "amount", x) for found, unknowns in samples for name, x, _ in unknowns
    ]
    yield coverage(NAME, f"{data}: unknowns", held)
    empty, much = ([found[name] for found, _ in samples] for name in ("none", "much"))
    yield silence(NAME, f"{data}: a blank is detected", ~np.array(_has(empty, "below LOD")))
    yield power(NAME, f"{data}: above range", _has(much, "above range"), 0.9)
