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
_KEPT = 4  # the number of digests in the cache; those used most recently stay


def protein_search(
    proteins: Iterable[Protein], settings: Settings, rules: Rules | None = None
) -> ProteinSearch:
    """Return a search of the proteins, taking a large database's digest from the cache.

    If the cache cannot be read or written, the proteins are digested again without an error.
    """
    chosen = selected(proteins, settings)
    evidence = Evidence(rules=rules)
    if sum(len(protein.sequence) for protein in chosen) < _WORTH_KEEPING:
        return ProteinSearch(chosen, settings, evidence)
    path = _cache_path(chosen, settings, rules)
    index = _load(path)
    search = ProteinSearch(chosen, settings, evidence, index)
    with suppress(OSError):
        if index is None:
            _save(path, search.index)
        os.utime(path)
    return search


def _cache_path(proteins: Iterable[Protein], settings: Settings, rules: Rules | None) -> Path:
    """Name the file by a hash of all that the digest depends on."""
    recipe = [
        VERSION,
        rules,
        settings.enzyme,
        settings.missed_cleavages,
        settings.fixed,
        settings.variable,
        settings.max_modifications,
    ]
    text = " ".join([repr(recipe), *(protein.sequence for protein in proteins)])
    key = hashlib.sha256(text.encode()).hexdigest()[:32]
    folder = Path(os.environ.get("SPECLIB_CACHE") or platformdirs.user_cache_dir("speclib"))
    return folder / f"digest-{key}.npz"


def _load(path: Path) -> PeptideIndex | None:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return PeptideIndex(*(arrays[name] for name in PeptideIndex._fields))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        return None


def _save(path: Path, index: PeptideIndex) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    oldest_first = sorted(path.parent.glob("digest-*.npz"), key=os.path.getmtime)
    for old in oldest_first[: 1 - _KEPT]:  # leaves room for the new one
        old.unlink()
    draft = path.with_name(f"digest-{secrets.token_hex(8)}.npz")
    try:
        np.savez(draft, **index._asdict())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
