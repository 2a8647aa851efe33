"""Every setting, with its default and its help. The command line's options are made from these."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from speclib.chemistry.enzymes import ENZYMES
from speclib.chemistry.modifications import Modification
from speclib.errors import SettingError
from speclib.spectra.tolerance import Tolerance

MEASURES = ("likelihood", "monigatti", "mass-correlation", "cosine", "entropy")
CLUSTERINGS = ("propagation", "monigatti", "upgma")
PICKERS = ("auto", "broad")
NOISE_KINDS = (
    "isotope",
    "trypsin",
    "standard",
    "keratin",
    "matrix",
    "polymer",
    "background",
    "gel",
)
CALIBRANT_SETS = ("trypsin", "standards")

# How each preset departs from the defaults below.
PRESETS: dict[str, dict[str, Any]] = {
    "pmf": {},
    # Collagen is in every spectrum, so nothing is background.
    "zooms": {
        "tolerance": "200ppm",
        "calibrants": "trypsin",
        "remove": "isotope,trypsin,keratin,matrix,polymer",
        "max_peaks": 50,
        "measure": "entropy",
    },
    "biotyping": {
        "picker": "broad",
        "min_snr": 2,
        "tolerance": "2000ppm",
        "calibrants": "none",
        "max_drift": 1000,
        "remove": "none",
        "consensus_peaks": 100,
        "measure": "entropy",
        "mixtures": "always",
        "max_expect": 0.01,
    },
    # Wide enough for ion traps.
    "msms": {
        "tolerance": "0.5Da",
        "calibrants": "none",
        "max_drift": 0,
        "remove": "none",
        "consensus_peaks": 100,
        "measure": "cosine",
    },
}

Parser = Callable[[Any], Any]


def _one_of(choices: Iterable[str]) -> Parser:
    def parse(value: Any) -> str:
        word = str(value).strip().lower().replace("_", "-")
        word = next((c for c in choices if c.replace("-", "") == word), word)
        if word not in choices:
            raise ValueError(f"{value!r} is not one of {', '.join(choices)}")
        return word

    return parse


def _number(kind: type, low: float, high: float) -> Parser:
    def parse(value: Any) -> Any:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not low <= number <= high or kind(number) != number:
            whole = "whole " if kind is int else ""
            raise ValueError(f"{value!r} is not a {whole}number from {low:g} to {high:g}")
        return kind(number)

    return parse


def _several(parse_one: Parser) -> Parser:
    def parse(value: Any) -> tuple[Any, ...]:
        items = re.split("[,;]", value) if isinstance(value, str) else value
        items = items if isinstance(items, Iterable) else [items]
        named = (item for item in items if str(item).strip().lower() not in ("", "none"))
        return tuple(sorted({parse_one(item) for item in named}, key=str))

    return parse


def _calibrant(value: Any) -> str | float:
    if str(value).strip()[:1].isalpha():
        return _one_of(CALIBRANT_SETS)(value)
    return _number(float, 100, 1e6)(value)


def _ppm(value: Any) -> float:
    return _number(float, 0, 5000)(str(value).lower().removesuffix("ppm"))


def _mass_range(value: Any) -> tuple[float, ...]:
    ends = (
        re.split(r"[-\u2013:]|,", value.lower().removesuffix("kda"))
        if isinstance(value, str)
        else value
    )
    if str(value).strip().lower() == "none":
        return ()
    masses = tuple(map(_number(float, 0, 5000), ends if isinstance(ends, Iterable) else [ends]))
    if len(masses) > 2 or masses != tuple(sorted(masses)):
        raise ValueError(f"{value!r} is not a range of kDa, such as 30-80")
    return (0.75 * masses[0], 1.25 * masses[0]) if len(masses) == 1 else masses


def _setting(default: Any, parse: Parser, metavar: str, job: str, text: str) -> Any:
    """`job` is the first job that must run again when the setting changes."""
    about = {"parse": parse, "metavar": metavar, "job": job, "help": text}
    return field(default=parse(default), metadata=about)


@dataclass(frozen=True)
class Settings:
    preset: str = _setting(
        "pmf", _one_of(PRESETS), "NAME", "clean",
        f"The kind of spectra, which sets the other defaults: {', '.join(PRESETS)}.",
    )  # fmt: skip
    picker: str = _setting(
        "auto", _one_of(PICKERS), "NAME", "ingest",
        "auto fits isotope patterns where a profile resolves them; broad takes whole humps.",
    )  # fmt: skip
    min_snr: float = _setting(
        4, _number(float, 0.5, 1e6), "RATIO", "ingest",
        "The lowest signal-to-noise at which a peak is picked from a profile.",
    )  # fmt: skip
    tolerance: Tolerance = _setting(
        "50ppm", Tolerance.parse, "T", "clean",
        "The widest difference at which two masses match, with its unit: 50ppm, 0.2Da.",
    )  # fmt: skip
    calibrants: tuple[str | float, ...] = _setting(
        CALIBRANT_SETS, _several(_calibrant), "LIST", "clean",
        "What to recalibrate on: trypsin, standards, the m/z of your own standards, or none.",
    )  # fmt: skip
    max_drift: float = _setting(
        400, _ppm, "PPM", "clean",
        "How far off a spectrum's masses may be before calibration.",
    )  # fmt: skip
    remove: tuple[str, ...] = _setting(
        NOISE_KINDS, _several(_one_of(NOISE_KINDS)), "LIST", "clean",
        f"The noise to remove: any of {', '.join(NOISE_KINDS)}, or none.",
    )  # fmt: skip
    max_peaks: int = _setting(
        100, _number(int, 4, 1000), "N", "clean",
        "How many of a spectrum's tallest peaks are used, after noise removal.",
    )  # fmt: skip
    min_matches: int = _setting(
        4, _number(int, 1, 100), "N", "cluster",
        "The fewest matching peaks at which two spectra get a score.",
    )  # fmt: skip
    precursor_tolerance: Tolerance = _setting(
        "1Da", Tolerance.parse, "T", "cluster",
        "In an MS/MS library, the widest difference in m/z between precursors of one ion.",
    )  # fmt: skip
    rank_weight: float = _setting(
        1, _number(float, 0, 100), "K", "cluster",
        "The weight k of rank correlation against mass correlation in the monigatti measure.",
    )  # fmt: skip
    clustering: str = _setting(
        "propagation", _one_of(CLUSTERINGS), "NAME", "cluster",
        f"How spectra without a label are grouped: {', '.join(CLUSTERINGS)}.",
    )  # fmt: skip
    link_measure: str = _setting(
        "monigatti", _one_of(MEASURES[1:]), "M", "cluster",
        "The measure that monigatti and upgma clustering link spectra by.",
    )  # fmt: skip
    link_score: float = _setting(
        0.3, _number(float, 0.01, 1), "SCORE", "cluster",
        "The lowest score at which monigatti and upgma clustering join spectra.",
    )  # fmt: skip
    consensus_peaks: int = _setting(
        50, _number(int, 4, 1000), "N", "cluster",
        "How many of a cluster's most frequent peaks its consensus keeps.",
    )  # fmt: skip
    enzyme: str = _setting(
        "trypsin", _one_of(ENZYMES), "NAME", "identify",
        f"What the proteins were cut with: {', '.join(ENZYMES)}.",
    )  # fmt: skip
    fixed: tuple[Modification, ...] = _setting(
        "Carbamidomethyl (C)", _several(Modification.parse), "MODS", "identify",
        "Modifications that are always there, by name or mass: 'Propionamide (C), +8.014 (K)'.",
    )  # fmt: skip
    variable: tuple[Modification, ...] = _setting(
        "Oxidation (M)", _several(Modification.parse), "MODS", "identify",
        "Modifications that may be there, at most two in a peptide.",
    )  # fmt: skip
    missed_cleavages: int = _setting(
        1, _number(int, 0, 4), "N", "identify",
        "The most missed cleavages in a peptide that PMF searches for.",
    )  # fmt: skip
    protein_mass: tuple[float, ...] = _setting(
        "none", _mass_range, "KDA", "identify",
        "Only proteins in this range of kDa, such as 30-80. One number means within a quarter.",
    )  # fmt: skip
    taxonomy: tuple[str, ...] = _setting(
        "none", _several(lambda name: " ".join(str(name).lower().split())), "LIST", "identify",
        "Only proteins whose FASTA header gives one of these genera, species or taxonomy numbers.",
    )  # fmt: skip
    max_expect: float = _setting(
        0.001, _number(float, 1e-300, 100), "E", "identify",
        "The highest expect value that counts as identified.",
    )  # fmt: skip
    measure: str = _setting(
        "likelihood", _one_of(MEASURES), "M", "search",
        f"The score that ranks a search's hits: {', '.join(MEASURES)}.",
    )  # fmt: skip
    mixtures: str = _setting(
        "significant", _one_of(("significant", "always", "never")), "WHEN", "search",
        "When the best hit on the peaks that the first leaves comes second: significant, always"
        " or never.",
    )  # fmt: skip
    max_shift: float = _setting(
        0, _number(float, 0, 5000), "DA", "search",
        "In an MS/MS library, search openly: up to this mass difference, with shifted fragments.",
    )  # fmt: skip

    @property
    def is_tandem(self) -> bool:
        return self.preset == "msms"

    @classmethod
    def of(cls, chosen: Mapping[str, Any] | None = None, /, **more: Any) -> "Settings":
        """The preset's settings, with the chosen ones in their place."""
        parsed = parse_settings({**(chosen or {}), **more})
        return cls(**{**parse_settings(PRESETS[parsed.get("preset", "pmf")]), **parsed})

    def of_job(self, job: str) -> dict[str, str]:
        names = (f.name for f in fields(self) if f.metadata["job"] == job)
        return {name: written(getattr(self, name)) for name in names}


def parse_settings(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Check settings as a user gave them. None means that one was not given."""
    parsers = {f.name: f.metadata["parse"] for f in fields(Settings)}
    parsed = {}
    for name, value in chosen.items():
        if name not in parsers:
            raise SettingError(f"there is no setting {name!r}: see {', '.join(parsers)}")
        try:
            if value is not None:
                parsed[name] = parsers[name](value)
        except ValueError as error:
            raise SettingError(f"{name.replace('_', '-')}: {error}") from None
    return parsed


def written(value: Any) -> str:
    """A setting's value as a user would type it."""
    if isinstance(value, tuple):
        return ",".join(map(written, value)) or "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
