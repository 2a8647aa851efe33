"""The masses of trypsin, keratins, matrix clusters and internal standards."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from speclib.chemistry.residues import PROTON, WATER, peptide_mz
from speclib.spectra.peaklists import PeakLists
from speclib.spectra.tolerance import Tolerance

# Sequencing-grade trypsin is methylated on lysine, and every salt leaves adducts.
_ADDED = {
    "": 0.0,
    "Me": 14.015650,
    "Me2": 28.031300,
    "O": 15.994915,
    "Na": 21.981943,
    "K": 37.955881,
    "Cam": 57.021464,
}


def ions(peptides: str) -> np.ndarray:
    """Return the sorted [M+H]+ of the peptides in a list such as `VATVSLPR VATVSLPR+Me`."""
    parts = (peptide.partition("+") for peptide in peptides.split())
    return np.sort([peptide_mz(sequence) + _ADDED[added] for sequence, _, added in parts])


@dataclass(frozen=True)
class Contaminant:
    """The masses of a contaminant. Peaks at its main masses are always removed.

    Those at its lesser masses are removed only from a spectrum with four of its peaks, where a main
    peak counts twice. Each listed mass removes a true peptide now and then, so a long list needs
    that evidence.
    """

    main: np.ndarray
    lesser: np.ndarray


PORCINE_TRYPSIN = Contaminant(
    ions("VATVSLPR LSSPATLNSR LGEHNIDVLEGNEQFINAAK IITHPNFNGNTLDNDIMLIK"),
    ions(
        "VATVSLPR+Me VATVSLPR+Me2 NKPGVYTK APVLSDSSCK IITHPNFNGN SSGSSYPSLLQCLK LGEHNIDVLEGNEQF"
        " VCNYVNWIQQTIAAN SCAAAGTECLISGWGNTK NIDVLEGNEQFINAAK LGEHNIDVLEGNEQFIN"
        " LGEHNIDVLEGNEQFINAA SSYPGQITGNMICVGFLEGGK LGEHNIDVLEGNEQFINAAK+Me"
        " LGEHNIDVLEGNEQFINAAK+Me2 LGEHNIDVLEGNEQFINAAK+Na LGEHNIDVLEGNEQFINAAK+K"
        " IITHPNFNGNTLDNDIMLIK+Me IITHPNFNGNTLDNDIMLIK+O IITHPNFNGNTLDNDIMLIK+Na"
        " DSCQGDSGGPVVCNGQLQGIVSWGYGCAQK IITHPNFNGNTLDNDIMLIKLSSPATLNSR+Me2"
        " LGEHNIDVLEGNEQFINAAKIITHPNFNGN+Me2"
    ),
)
BOVINE_TRYPSIN = Contaminant(
    ions("SAASLNSR LGEDNINVVEGNEQFISASK SIVHPSYNSNTLNNDIMLIK"),
    ions(
        "NKPGVYTK APILSDSSCK VCNYVSWIK SSGTSYPDVLK LQGIVSWGSGCAQK SAYPGQITSNMFCAGYLEGGK"
        " SIVHPSYNSNTLNNDIMLIK+O VASISLPTSCASAGTQCLISGWGNTK"
    ),
)
# Human keratins 1, 2, 9 and 10, from skin and dust.
KERATIN = Contaminant(
    ions(
        "LENEIQTYR YEELQITAGR LALDLEIATYR NMQDMVEDYR IKFEMEQNLR WELLQQVDTSTR FLEQQNQVLQTK"
        " GSLGGGFSSGGFSGGSFSR QISNLQQSISDAEQR GGSGGSYGGGGSGGGYGGGSGSR THNLEPYFESFINNLR"
        " GGGGGGYGSGGSSYGSGGGSYGSGGGGGGGR GGGGSFGYSYGGGSGGGFSASSLGGGFGGGSR"
    ),
    ions(
        "LAADDFR MTLDDFR IEISELNR YENEVALR TLLEGEESR YLDGLTAER TLLDIDNTR STMQELNSR FEMEQNLR"
        " VTMQNLNDR AQYEEIAQR DAEAWFNEK QGVDADINGLR YEELQVTVGR SGGGGGGGLGSGGSIR LKYENEVALR"
        " FSSSSGYGGGSSR GFSSGSAVVSGGSR SLLEGEGSSGGGGR TNAENEFVTIK SLDLDSIIAEVK HGGGGGGFGGGGFGSR"
        " LNDLEDALQQAK SQYEQLAEQNR SLNNQFASFIDK QSLEASLAETEGR IRLENEIQTYR SQYEQLAEQNRK"
        " SLNNQFASFIDKVR SGGGFSSGSAGIINYQR HGVQELEIELQSQLSK SISISVAGGGGGFGAAGGFGGR"
        " NQILNLTTDNANILLQIDNAR EIETYHNLLEGGQEDFESSGAGK GGGFGGGSGFGGGSGFGGGSGFSGGGFGGGGFGGGR"
        " NVSTGDVNVEMNAAPGVDLTQLLNNMR GGSGGSHGGGSGFGGESGGSYGGGEEASGSGGGYGGGSGK"
        " GSYGSGGSSYGSGGGSYGSGGGGGGHGSYGSGSSSGGYR"
    ),
)
# des-Arg1-bradykinin, angiotensin I, neurotensin (pyroglutamate is Q less ammonia), ACTH 18-39.
PEPTIDE_STANDARDS = np.sort(
    [*ions("PPGFSPFR DRVYIHPFHL RPVKVYPNGAEDESAEAFPLEF"), ions("QLYENKPRRPYIL")[0] - 17.026549]
)


@cache
def matrix_clusters() -> np.ndarray:
    """Return the m/z of CHCA and DHB clusters, with sodium or potassium adducts and water lost."""
    chca, dhb = 189.042593, 154.026609  # C10H7NO3 and C7H6O4
    clusters = [
        molecules * molecule
        - lost * WATER
        + sodium * _ADDED["Na"]
        + potassium * _ADDED["K"]
        + PROTON
        for molecules in range(1, 8)
        for molecule, losses in ((chca, (0, 1)), (dhb, (0, 1, molecules)))
        for lost in losses
        for sodium in range(molecules + 2)
        for potassium in range(molecules + 2 - sodium)
    ]
    return np.unique(np.round(clusters, 5))


def near(mz: np.ndarray, masses: np.ndarray, tolerance: Tolerance) -> np.ndarray:
    """Mark the `mz` that match one of the sorted `masses`."""
    if not len(masses):
        return np.zeros(np.shape(mz), dtype=bool)
    listed = tolerance.scale(masses)
    position = tolerance.scale(mz)
    lowest = position - 1
    first_in_reach = listed.take(listed.searchsorted(lowest), mode="clip")
    return (first_in_reach >= lowest) & (first_in_reach <= position + 1)


def find_contaminant(peaks: PeakLists, known: Contaminant, tolerance: Tolerance) -> np.ndarray:
    """Mark the peaks of one contaminant in calibrated lists."""
    main = near(peaks.mz, known.main, tolerance)
    lesser = near(peaks.mz, known.lesser, tolerance)
    return main | (lesser & peaks.spread(peaks.total(2 * main + lesser) >= 4))


def find_matrix(peaks: PeakLists, tolerance: Tolerance) -> np.ndarray:
    """Mark the peaks of matrix clusters in calibrated lists."""
    # Clusters lie 0.3 Da or more below the peptides. A wider window would take those too.
    found = near(peaks.mz, matrix_clusters(), Tolerance(0.1, "Da"))
    found[found] = near(peaks.mz[found], matrix_clusters(), tolerance)
    return found
