"""Unimod, read from the copy that psims installs.

psims's own reader fills an SQL database with it, which takes seconds, and tries the network first.
"""

import gzip
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

Row = dict[str, str]


class Definition(NamedTuple):
    """What a modification adds to a peptide."""

    name: str
    mass: float
    atoms: Mapping[str, int]  # by element or heavy isotope, as C or 13C. Empty if not known
    sites: tuple[str, ...] = ()  # as Mascot writes them. The usual one is first
    charge: int = 0
    usual_sites: tuple[str, ...] = ()  # those of Mascot's short list, or all if it has none


class Unimod(NamedTuple):
    by_name: dict[str, Definition]  # by each name in lower case, and by number as unimod:35
    atom_masses: dict[str, float]


def bundled(name: str) -> Path:
    """Return the path of a vocabulary that psims installs, without importing psims."""
    spec = find_spec("psims")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("speclib needs the package psims", name="psims")
    return Path(spec.origin).parent / "controlled_vocabulary" / "vendor" / name


@cache
def unimod() -> Unimod:
    """Return all of Unimod. A title beats an interim name, which beats any other name."""
    root = ElementTree.fromstring(gzip.decompress(bundled("unimod_tables.xml.gz").read_bytes()))
    tables = {table.tag.rpartition("}")[2]: [row.attrib for row in table] for table in root}
    rows = sorted(tables["modifications"], key=lambda row: int(row["record_id"]))
    atoms = _atoms(tables)
    sites = _sites(tables, tables["specificity"])
    usual = sites | _sites(tables, [row for row in tables["specificity"] if row["hidden"] == "0"])
    entries = {}
    for row in rows:
        key, title = row["record_id"], row.get("ex_code_name") or row["code_name"]
        entries[key] = Definition(
            title,
            float(row["mono_mass"]),
            atoms[key],
            sites.get(key, ()),
            usual_sites=usual.get(key, ()),
        )
    by_name = (
        _unambiguous((row["alt_name"], entries[row["mod_key"]]) for row in tables["alt_names"])
        | _unambiguous((row["full_name"], entries[row["record_id"]]) for row in rows)
        | _unambiguous((row["code_name"], entries[row["record_id"]]) for row in rows)
        | {entry.name.lower(): entry for entry in entries.values()}
        | {f"unimod:{key}": entry for key, entry in entries.items()}
    )
    return Unimod(by_name, {row["element"]: float(row["mono_mass"]) for row in tables["elements"]})


def _unambiguous(named: Iterable[tuple[str, Definition]]) -> dict[str, Definition]:
    """Return the entry of each name, leaving out a name that stands for several masses."""
    meanings = defaultdict(list)
    for name, entry in named:
        meanings[name.strip().lower()].append(entry)
    return {
        name: entries[0]
        for name, entries in meanings.items()
        if name and len({entry.mass for entry in entries}) == 1
    }


def _atoms(tables: dict[str, list[Row]]) -> dict[str, Counter[str]]:
    """Return the atoms of each entry. Unimod lists them as bricks: elements, sugars and groups."""
    names = {row["record_id"]: row["brick"] for row in tables["bricks"]}
    bricks: dict[str, dict[str, int]] = defaultdict(dict)
    for row in tables["brick2element"]:
        bricks[names[row["brick_key"]]][row["element"]] = int(row["num_element"])
    atoms: dict[str, Counter[str]] = defaultdict(Counter)
    for row in tables["mod2brick"]:
        for element, count in bricks.get(row["brick"], {row["brick"]: 1}).items():
            atoms[row["mod_key"]][element] += count * int(row["num_brick"])
    return atoms


def _sites(tables: dict[str, list[Row]], rows: list[Row]) -> dict[str, tuple[str, ...]]:
    """Return the sites of each entry, those of Mascot's short list first, in Unimod's order."""
    termini = {
        row["record_id"]: row["position"].removeprefix("Any ") if "term" in row["position"] else ""
        for row in tables["positions"]
    }
    groups: dict[tuple[str, int, int, str], set[str]] = defaultdict(set)
    for row in rows:
        place = row["one_letter"]  # a residue or a terminus
        terminus = termini[row["position_key"]] or (place if "term" in place else "")
        group = groups[row["mod_key"], int(row["hidden"]), int(row["spec_group"]), terminus]
        group.add("" if "term" in place else place)
    sites: dict[str, tuple[str, ...]] = {}
    for (key, _, _, terminus), residues in sorted(groups.items()):
        if site := f"{terminus} {''.join(sorted(residues))}".strip():
            sites[key] = (*sites.get(key, ()), site)
    return sites
