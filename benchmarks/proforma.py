"""The masses of ProForma examples, one on each line of a file, beside those of pyteomics."""

import gzip
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

from speclib.chemistry.peptides import Peptide
from speclib.chemistry.unimod import bundled, unimod


def hold_pyteomics_to_bundled_vocabularies():
    """Make pyteomics work offline, and print how long it takes to load Unimod."""
    from psims.controlled_vocabulary import obo_cache
    from psims.controlled_vocabulary.unimod import Unimod
    from pyteomics import proforma

    obo_cache.use_remote = False
    start = time.process_time()
    with gzip.open(bundled("unimod_tables.xml.gz")) as file:
        proforma.UnimodModification.resolver.database = Unimod(None, file)
    print(f"psims loads Unimod in {time.process_time() - start:.2f} s")


def their_mass(text):
    from pyteomics import proforma

    try:
        return proforma.ProForma.parse(text).mass
    except Exception:
        return None


def verdict(text):
    theirs = their_mass(text)
    try:
        peptide = Peptide.parse(text)
        ours = peptide.mass()
    except ValueError as error:
        return "both refuse" if theirs is None else "only pyteomics", str(error)
    if Peptide.parse(str(peptide)) != peptide:
        return "changed by writing", str(peptide)
    if theirs is None:
        return "only speclib", f"{ours:.4f}"
    return "equal" if abs(ours - theirs) < 1e-4 else "differ", f"{ours:.4f}, not {theirs:.4f}"


def main(path):
    start = time.process_time()
    unimod()
    print(f"speclib loads Unimod in {time.process_time() - start:.2f} s")
    warnings.simplefilter("ignore")
    hold_pyteomics_to_bundled_vocabularies()
    counts = Counter()
    for text in Path(path).read_text().splitlines():
        kind, detail = verdict(text)
        counts[kind] += 1
        if kind != "equal":
            print(kind, text[:70], detail, sep="\t")
    print(dict(counts))


if __name__ == "__main__":
    main(sys.argv[1])
