"""Every setting, with its default and its help. The command line's options are made from these."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from speclib.chemistry.enzymes import ENZYMES, parse_enzyme
from speclib.chemistry.modifications import Modification
from speclib.errors import SettingError
from speclib.spectra.mass_range import MassRange
from speclib.spectra.tolerance import Tolerance

MEASURES = ("likelihood", "monigatti", "mass-correlation", "cosine", "entropy")
RANKINGS = (*MEASURES, "learned")  # the last is the score of a model of organisms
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
    "contaminant",
    "gel",
)
CALIBRANT_SETS = ("trypsin", "standards", "collagen")

# How each kind of library departs from the defaults below.
KINDS: dict[str, dict[str, Any]] = {"proteins": {}, "organisms": {"measure": "learned"}, "msms": {}}

# How each preset departs from the defaults below.
PRESETS: dict[str, dict[str, Any]] = {
    "pmf": {},
    # Collagen is in every spectrum, so nothing is background.
    "zooms": {
        "kind": "organisms",
        "tolerance": "200ppm",
        "calibrants": "collagen,trypsin",
        "remove": "isotope,trypsin,keratin,matrix,polymer",
        "max_peaks": 50,
        "emphasis": "collagen",
        "min_peaks": 8,
        "fixed": "none",
        "variable": "Oxidation (P)",
        "max_modifications": 6,
    },
    "biotyping": {
        "kind": "organisms",
        "picker": "broad",
        "min_snr": 2,
        "tolerance": "2000ppm",
        "calibrants": "none",
        "max_drift": 1000,
        "remove": "none",
        "min_peaks": 8,
        "consensus_peaks": 100,
        "mixtures": "always",
        "max_expect": 0.01,
    },
    # Wide enough for ion traps.
    "msms": {
        "kind": "msms",
        "tolerance": "0.5Da",
        "calibrants": "none",
        "max_drift": 0,
        "remove": "none",
        "consensus_peaks": 100,
        "measure": "cosine",
    },
}

# A parser returns the value to keep, or raises ValueError with the cause.
Parser = Callable[[Any], Any]


def _one_of(choices: Iterable[str]) -> Parser:
    """Return a parser for one of these words, in any case and with or without its hyphens."""

    def parse(value: Any) -> str:
        word = str(value).strip().lower().replace("_", "-")
        word = next((choice for choice in choices if choice.replace("-", "") == word), word)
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
    """Return a parser for a list, or for text with commas. It sorts, and drops repeats."""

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


def _taxon(value: Any) -> str:
    return " ".join(str(value).lower().split())


def _share(value: Any) -> float:
    """Parse `0.15` or `15%`."""
    text = str(value).strip().replace(",", ".")
    try:
        share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        share = math.nan
    if not 0.01 <= share <= 0.5:
        raise ValueError(f"{value!r} is not a share from 1% to 50%, such as 15% or 0.15")
    return share


def _mass_range(value: Any) -> tuple[float, ...]:
    """Return the lowest and highest mass in kDa, or () for no limit."""
    if str(value).strip().lower() == "none":
        return ()
    if isinstance(value, str):
        ends: Iterable[Any] = re.split(r"[-\u2013:]|,", value.lower().removesuffix("kda"))
    else:
        ends = value if isinstance(value, Iterable) else [value]
    masses = tuple(map(_number(float, 0, 5000), ends))
    if len(masses) > 2 or masses != tuple(sorted(masses)):
        raise ValueError(f"{value!r} is not a range of kDa, such as 30-80")
    return (0.75 * masses[0], 1.25 * masses[0]) if len(masses) == 1 else masses


def _setting(*, default: Any, parse: Parser, metavar: str, job: str, help: str) -> Any:
    """Declare a field of `Settings`.

    `parse` checks a value as a user gives it, and `metavar` stands for the value in `--help`.
    `job` is the first job that must run again when the setting changes.
    """
    about = {"parse": parse, "metavar": metavar, "job": job, "help": help}
    return field(default=parse(default), metadata=about)


@dataclass(frozen=True)
class Settings:
    preset: str = _setting(
        default="pmf",
        parse=_one_of(PRESETS),
        metavar="NAME",
        job="clean",
        help=f"The kind of spectra, which sets the other defaults: {', '.join(PRESETS)}.",
    )
    kind: str = _setting(
        default="proteins",
        parse=_one_of(KINDS),
        metavar="NAME",
        job="cluster",
        help="What the library tells apart: proteins, related organisms, or msms spectra.",
    )
    picker: str = _setting(
        default="auto",
        parse=_one_of(PICKERS),
        metavar="NAME",
        job="ingest",
        help="auto fits isotope patterns where a profile resolves them; broad takes whole humps.",
    )
    min_snr: float = _setting(
        default=4,
        parse=_number(float, 0.5, 1e6),
        metavar="RATIO",
        job="ingest",
        help="The lowest signal-to-noise at which a peak is picked from a profile.",
    )
    tolerance: Tolerance = _setting(
        default="50ppm",
        parse=Tolerance.parse,
        metavar="T",
        job="clean",
        help="The widest difference at which two masses match, with its unit: 50ppm, 0.2Da.",
    )
    calibrants: tuple[str | float, ...] = _setting(
        default="trypsin,standards",
        parse=_several(_calibrant),
        metavar="LIST",
        job="clean",
        help="What to recalibrate on: trypsin, standards, collagen, the m/z of your own standards,"
        " or none.",
    )
    max_drift: float = _setting(
        default=400,
        parse=_ppm,
        metavar="PPM",
        job="clean",
        help="How far off a spectrum's masses may be before calibration.",
    )
    remove: tuple[str, ...] = _setting(
        default=NOISE_KINDS,
        parse=_several(_one_of(NOISE_KINDS)),
        metavar="LIST",
        job="clean",
        help=f"The noise to remove: any of {', '.join(NOISE_KINDS)}, or none.",
    )
    keep: tuple[float, ...] = _setting(
        default="none",
        parse=_several(_number(float, 100, 1e6)),
        metavar="LIST",
        job="clean",
        help="The contaminants and background masses to keep after all, each by one of its m/z.",
    )
    contaminants: tuple[float, ...] = _setting(
        default="none",
        parse=_several(_number(float, 100, 1e6)),
        metavar="LIST",
        job="clean",
        help="More families of peaks to remove as contaminants, each by one of its m/z.",
    )
    mass_range: MassRange = _setting(
        default="none",
        parse=MassRange.parse,
        metavar="RANGE",
        job="clean",
        help="Only peaks in this range of m/z are used: 3000-15000, 3000-, -15000 or 3-15kDa.",
    )
    min_peaks: int = _setting(
        default=0,
        parse=_number(int, 0, 1000),
        metavar="N",
        job="clean",
        help=(
            "A spectrum with fewer peaks than this is poor, as is one that is only noise, polymer"
            " or saturated. 0 turns these checks off."
        ),
    )
    max_peaks: int = _setting(
        default=100,
        parse=_number(int, 4, 1000),
        metavar="N",
        job="clean",
        help="How many of a spectrum's tallest peaks are used, after noise removal.",
    )
    min_matches: int = _setting(
        default=4,
        parse=_number(int, 1, 100),
        metavar="N",
        job="cluster",
        help="The fewest matching peaks at which two spectra get a score.",
    )
    precursor_tolerance: Tolerance = _setting(
        default="1Da",
        parse=Tolerance.parse,
        metavar="T",
        job="cluster",
        help="In an MS/MS library, the widest difference in m/z between precursors of one ion.",
    )
    rank_weight: float = _setting(
        default=1,
        parse=_number(float, 0, 100),
        metavar="K",
        job="cluster",
        help="The weight k of rank correlation against mass correlation in the monigatti measure.",
    )
    clustering: str = _setting(
        default="propagation",
        parse=_one_of(CLUSTERINGS),
        metavar="NAME",
        job="cluster",
        help=f"How spectra without a label are grouped: {', '.join(CLUSTERINGS)}.",
    )
    link_measure: str = _setting(
        default="monigatti",
        parse=_one_of(MEASURES[1:]),
        metavar="M",
        job="cluster",
        help="The measure that monigatti and upgma clustering link spectra by.",
    )
    link_score: float = _setting(
        default=0.3,
        parse=_number(float, 0.01, 1),
        metavar="SCORE",
        job="cluster",
        help="The lowest score at which monigatti and upgma clustering join spectra.",
    )
    consensus_peaks: int = _setting(
        default=50,
        parse=_number(int, 4, 1000),
        metavar="N",
        job="cluster",
        help="How many of a cluster's most frequent peaks its consensus keeps.",
    )
    enzyme: str = _setting(
        default="trypsin",
        parse=lambda value: parse_enzyme(str(value)).name,
        metavar="NAME",
        job="identify",
        help=(
            f"What the proteins were cut with: {', '.join(ENZYMES)}, or any other of ExPASy or"
            " PSI-MS. Also two together (cnbr+trypsin), semi-trypsin, or a rule: '[KR](?!P)'."
        ),
    )
    fixed: tuple[Modification, ...] = _setting(
        default="Carbamidomethyl (C)",
        parse=_several(Modification.parse),
        metavar="MODS",
        job="identify",
        help=(
            "Modifications that are always there, by name or mass: 'Propionamide (C), +8.014 (K)'."
        ),
    )
    variable: tuple[Modification, ...] = _setting(
        default="Oxidation (M)",
        parse=_several(Modification.parse),
        metavar="MODS",
        job="identify",
        help="Modifications that may be there.",
    )
    max_modifications: int = _setting(
        default=2,
        parse=_number(int, 0, 12),
        metavar="N",
        job="identify",
        help="The most variable modifications in a peptide. Collagen needs about 6.",
    )
    missed_cleavages: int = _setting(
        default=1,
        parse=_number(int, 0, 4),
        metavar="N",
        job="identify",
        help="The most missed cleavages in a peptide that PMF searches for.",
    )
    protein_mass: tuple[float, ...] = _setting(
        default="none",
        parse=_mass_range,
        metavar="KDA",
        job="identify",
        help=(
            "Only proteins in this range of kDa, such as 30-80. One number means within a quarter."
        ),
    )
    taxonomy: tuple[str, ...] = _setting(
        default="none",
        parse=_several(_taxon),
        metavar="LIST",
        job="identify",
        help=(
            "Only proteins whose FASTA header gives one of these genera, species or taxonomy"
            " numbers. With --lineages, any higher taxon too."
        ),
    )
    max_expect: float = _setting(
        default=0.001,
        parse=_number(float, 1e-300, 100),
        metavar="E",
        job="identify",
        help="The highest expect value that counts as identified.",
    )
    emphasis: str = _setting(
        default="even",
        parse=_one_of(("even", "collagen")),
        metavar="NAME",
        job="model",
        help=(
            "How a model of organisms weighs peaks: even, or collagen, which favours known markers"
            " and the peaks that differ between labels."
        ),
    )
    caution: float = _setting(
        default=0.15,
        parse=_share,
        metavar="SHARE",
        job="model",
        help=(
            "Among organisms, the share of true matches that you accept to leave unnamed, so that"
            " a relative which the library lacks is not named. More gives fewer and safer names."
        ),
    )
    measure: str = _setting(
        default="likelihood",
        parse=_one_of(RANKINGS),
        metavar="M",
        job="search",
        help=f"The score that ranks a search's hits: {', '.join(RANKINGS)}.",
    )
    mixtures: str = _setting(
        default="significant",
        parse=_one_of(("significant", "always", "never")),
        metavar="WHEN",
        job="search",
        help=(
            "When to list the second part of a mixture as the second hit: if it is significant,"
            " always, or never."
        ),
    )
    max_shift: float = _setting(
        default=0,
        parse=_number(float, 0, 5000),
        metavar="DA",
        job="search",
        help=(
            "In an MS/MS library, search openly: up to this mass difference, with shifted"
            " fragments."
        ),
    )

    @property
    def model_peaks(self) -> int:
        """How many peaks a model of organisms uses. Many markers of collagen are weak."""
        return 4 * self.max_peaks if self.emphasis == "collagen" else self.max_peaks

    @classmethod
    def of(cls, chosen: Mapping[str, Any] | None = None, /, **more: Any) -> "Settings":
        """Return the settings of the kind and the preset, overridden by those that were chosen."""
        parsed = parse_settings({**(chosen or {}), **more})
        preset = parse_settings(PRESETS[parsed.get("preset", "pmf")])
        kind = parse_settings(KINDS[(preset | parsed).get("kind", "proteins")])
        return cls(**(kind | preset | parsed))

    def of_job(self, job: str) -> dict[str, str]:
        """Return the settings that belong to this job, as text."""
        names = (setting.name for setting in fields(self) if setting.metadata["job"] == job)
        return {name: written(getattr(self, name)) for name in names}


def parse_settings(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """Check settings as a user gave them. None means that one was not given."""
    parsers = {setting.name: setting.metadata["parse"] for setting in fields(Settings)}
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
    """Return a setting's value as a user would type it."""
    if isinstance(value, tuple):
        return ",".join(map(written, value)) or "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
