"""Modifications, written as Mascot lists them: `Oxidation (M)`, `+42.0106 (Protein N-term)`."""

import re
from dataclasses import dataclass

# Unimod's name, its monoisotopic shift, and where it sits if the user does not say.
KNOWN = {
    "Acetyl": (42.010565, "Protein N-term"),
    "Amidated": (-0.984016, "Protein C-term"),
    "Ammonia-loss": (-17.026549, "N-term C"),
    "Carbamidomethyl": (57.021464, "C"),
    "Carbamyl": (43.005814, "N-term"),
    "Carboxymethyl": (58.005479, "C"),
    "Cation:K": (37.955882, "DE"),
    "Cation:Na": (21.981943, "DE"),
    "Deamidated": (0.984016, "NQ"),
    "Dimethyl": (28.031300, "K"),
    "Dioxidation": (31.989829, "MW"),
    "Formyl": (27.994915, "N-term"),
    "Gln->pyro-Glu": (-17.026549, "N-term Q"),
    "Glu->pyro-Glu": (-18.010565, "N-term E"),
    "Guanidinyl": (42.021798, "K"),
    "Methyl": (14.015650, "DE"),
    "Methylthio": (45.987721, "C"),
    "Nethylmaleimide": (125.047679, "C"),
    "Oxidation": (15.994915, "M"),
    "Phospho": (79.966331, "STY"),
    "Propionamide": (71.037114, "C"),
    "Pyridylethyl": (105.057849, "C"),
    "Pyro-carbamidomethyl": (39.994915, "N-term C"),
    "Sulfo": (79.956815, "Y"),
    "TMT6plex": (229.162932, "K"),
}
_WRITTEN = re.compile(r"\s*([^()@]+?)\s*(?:\(([^()]+)\)|@\s*(.+?))?\s*")
_SITE = re.compile(r"(?:(protein\s+)?([nc])-?term(?:inal|inus)?)?\s*([a-z]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Modification:
    name: str
    mass: float
    residues: str  # those that it can sit on; empty for any residue
    terminus: str = ""  # N or C
    protein: bool = False  # the protein's terminus, not each peptide's

    @classmethod
    def parse(cls, text: "str | Modification") -> "Modification":
        written = _WRITTEN.fullmatch(str(text))
        if not written:
            raise ValueError(f"write a modification as 'Oxidation (M)' or '+15.995 (M)': {text!r}")
        name, mass, usual = _identify(written[1])
        site = _SITE.fullmatch((written[2] or written[3] or usual).strip())
        if not site or not site[0] or set(site[3].upper()) & set("BJXZ"):
            raise ValueError(f"say where {name} sits, as (M), (ST), (N-term) or (Protein N-term)")
        residues = "".join(sorted(set(site[3].upper())))
        return cls(name, mass, residues, (site[2] or "").upper(), bool(site[1]))

    def __str__(self) -> str:
        protein = "Protein" if self.protein else ""
        terminus = f"{self.terminus}-term" if self.terminus else ""
        where = [protein, terminus, self.residues]
        return f"{self.name} ({' '.join(filter(None, where))})"


def _identify(word: str) -> tuple[str, float, str]:
    """Return the name, the mass and the usual site of a modification, given its name or mass."""
    if re.fullmatch(r"[+-]?\d{1,4}(\.\d*)?", word):
        return f"{float(word):+.10g}", float(word), ""
    for name, (mass, usual) in KNOWN.items():
        if word.lower() == name.lower():
            return name, mass, usual
    raise ValueError(f"{word!r} is not a mass, nor one of {', '.join(KNOWN)}")
