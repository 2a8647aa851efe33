"""Digests of large sequence databases, kept on disk between runs."""

import hashlib
import os
import secrets
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs

from speclib.proteins.observability import Rules
from speclib.proteins.peptide_index import PeptideIndex
from speclib.proteins.pmf import Evidence, ProteinSearch
from speclib.proteins.protein import Protein
from speclib.proteins.selection import selected
from speclib.settings import Settings
from speclib.version import VERSION

_WORTH_KEEPING = 1_000_000  # residues
_KEPT = 4  # digests: the latest used


def protein_search(
    proteins: Iterable[Protein], settings: Settings, rules: Rules | None = None
) -> ProteinSearch:
    """A cache that cannot be read or written costs only time."""
    chosen, evidence = selected(proteins, settings), Evidence(rules=rules)
    if sum(len(protein.sequence) for protein in chosen) < _WORTH_KEEPING:
        return ProteinSearch(chosen, settings, evidence)
    recipe = [VERSION, rules, settings.enzyme, settings.missed_cleavages, settings.fixed]
    text = [repr([*recipe, settings.variable]), *(protein.sequence for protein in chosen)]
    folder = Path(os.environ.get("SPECLIB_CACHE") or platformdirs.user_cache_dir("speclib"))
    path = folder / f"digest-{hashlib.sha256(' '.join(text).encode()).hexdigest()[:32]}.npz"
    index = _load(path)
    search = ProteinSearch(chosen, settings, evidence, index)
    with suppress(OSError):
        if index is None:
            _save(path, search.index)
        os.utime(path)
    return search


def _load(path: Path) -> PeptideIndex | None:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return PeptideIndex(*(arrays[name] for name in PeptideIndex._fields))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None


def _save(path: Path, index: PeptideIndex) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    for old in sorted(path.parent.glob("digest-*.npz"), key=os.path.getmtime)[: 1 - _KEPT]:
        old.unlink()
    draft = path.with_name(f"digest-{secrets.token_hex(8)}.npz")
    try:
        np.savez(draft, **index._asdict())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
