"""A made-up taxonomy of mammals with made-up collagen, for the demo and for tests."""

from typing import NamedTuple

import numpy as np

from speclib.simulation.bones import HELIX, Collagen, tall_places

# For each chain, the real peptides that most mammals share, by their places in the helix.
_SHARED = (
    {
        1: "GPMGPSGPR",
        67: "GPPGPQGAR",
        133: "GRPGAPGPAGAR",
        184: "GSEGPQGVR",
        220: "GANGAPGIAGAPGFPGAR",
        375: "TGPPGPAGQDGRPGPPGPPGAR",
        508: "GVQGPPGPAGPR",
        688: "GSAGPPGATGFPGAAGR",
        781: "GVVGLPGQR",
        817: "GPPGPMGPPGLAGPPGESGR",
        907: "GPAGPQGPR",
        934: "GFSGLQGPPGPPGSPGEQGPSGASGPAGPR",
        975: "DGLNGLPGPIGPPGPR",
    },
    {1: "GPMGLMGPR", 67: "GVVGPQGAR", 135: "VGAPGPAGAR", 220: "GAAGLPGVAGAPGLPGPR"},
)
# The residues at the X and at the Y of Gly-X-Y, each about as often as in real collagen.
_AT_X = list("PPPPPPPPAAAAEEELLSSVDFNQI")
_AT_Y = list("PPPPPPPPPPAAAAARRRKKKSQTVD")
_SUBSTITUTES = list("AAASSSTTVVPPNILQ")
# The chance that a residue changes on the way to each descendant. COL1A1 changes half as fast.
_CHANGED_IN_FAMILY, _CHANGED_IN_GENUS, _CHANGED_IN_SPECIES = 0.06, 0.02, 0.002
_STEMS = ("Bal", "Cer", "Dor", "Fen", "Gul", "Lam", "Mer", "Nil", "Por", "Rud", "Sav", "Tor")
_GENERA = ("otherium", "odon", "ops", "omys", "ictis", "ocyon")
_EPITHETS = ("major", "minor", "borealis", "australis", "montanus", "palustris")


class Mammal(NamedTuple):
    collagen: Collagen
    lineage: tuple[str, ...]  # its ancestors, highest first
    family: str


def simulate_mammals(
    families: int = 4, genera: int = 2, species: int = 2, seed: int = 0
) -> dict[str, Mammal]:
    """Return up to 12 families of 6 genera of 6 species, by made-up binomial names.

    As in nature, the species of one genus often have the same fingerprint.
    """
    if families > len(_STEMS) or genera > len(_GENERA) or species > len(_EPITHETS):
        raise ValueError("there are names for 12 families of 6 genera of 6 species")
    rng = np.random.default_rng(seed)
    first = Collagen(_ancestral(0, rng), _ancestral(1, rng))
    mammals = {}
    for stem in _STEMS[:families]:
        family = f"{stem}idae"
        of_family = _descendant(first, _CHANGED_IN_FAMILY, rng)
        for ending in _GENERA[:genera]:
            genus = stem + ending
            of_genus = _descendant(of_family, _CHANGED_IN_GENUS, rng)
            for epithet in _EPITHETS[:species]:
                own = _descendant(of_genus, _CHANGED_IN_SPECIES, rng)
                mammals[f"{genus} {epithet}"] = Mammal(own, ("Mammalia", family, genus), family)
    return mammals


def _ancestral(chain: int, rng: np.random.Generator) -> str:
    """Return a random helix that trypsin cuts where it cuts the tall peptides of real ones."""
    helix = np.full(HELIX, "G")
    helix[1::3] = rng.choice(_AT_X, HELIX // 3)
    helix[2::3] = rng.choice(_AT_Y, HELIX // 3)
    for place, length in tall_places(chain):
        peptide = helix[place - 1 : place - 1 + length]
        peptide[np.isin(peptide, ["K", "R"])] = "A"
        peptide[-1] = helix[place - 2] = "R"
        if peptide[0] == "P":
            peptide[0] = "T"
    for place, shared in _SHARED[chain].items():
        helix[place - 1 : place - 1 + len(shared)] = list(shared)
        if place > 1:
            helix[place - 2] = "R"
    return "".join(helix)


def _descendant(collagen: Collagen, changed: float, rng: np.random.Generator) -> Collagen:
    """Substitute residues, but no glycine, no cleavage site and none of a shared peptide."""
    chains = []
    for chain, sequence in enumerate(collagen):
        helix = np.array(list(sequence))
        is_free = ~np.isin(helix, ["G", "K", "R"]) & ~np.isin(np.roll(helix, 1), ["K", "R"])
        for place, shared in _SHARED[chain].items():
            is_free[place - 1 : place - 1 + len(shared)] = False
        changes = is_free & (rng.random(HELIX) < changed * (0.5, 1)[chain])
        helix[changes] = rng.choice(_SUBSTITUTES, changes.sum())
        chains.append("".join(helix))
    return Collagen(*chains)
