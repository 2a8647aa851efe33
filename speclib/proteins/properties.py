"""The mass and the isoelectric point of a whole protein, as ExPASy's Compute pI/Mw gives them.

pyteomics has both, and the tests compare with it. Importing it would slow every search, and the
SQL view of proteins needs these same numbers.
"""

from speclib.chemistry.residues import ATOMS

_ATOMIC_WEIGHTS = (12.011, 1.00794, 14.00674, 15.9994, 32.06)  # of C, H, N, O and S
AVERAGE_WATER = 18.01528
AVERAGE_RESIDUES = {
    letter: sum(count * weight for count, weight in zip(atoms, _ATOMIC_WEIGHTS, strict=True))
    for letter, atoms in ATOMS.items()
}
AVERAGE_RESIDUES |= {
    "U": 150.0388,
    "O": 237.3018,
    "J": AVERAGE_RESIDUES["L"],
    "B": (AVERAGE_RESIDUES["D"] + AVERAGE_RESIDUES["N"]) / 2,
    "Z": (AVERAGE_RESIDUES["E"] + AVERAGE_RESIDUES["Q"]) / 2,
    "X": 111.1254,  # the average residue of Senko et al. 1995
}

# The pK values of Bjellqvist et al. 1993 and 1994, which were fitted to spots on 2D gels.
BASIC = {"H": 5.98, "K": 10.0, "R": 12.0}
ACIDIC = {"C": 9.0, "D": 4.05, "E": 4.45, "Y": 10.0}
# That of a terminus depends on its residue.
N_TERMINAL = {"A": 7.59, "E": 7.7, "M": 7.0, "P": 8.36, "S": 6.93, "T": 6.82, "V": 7.44}
C_TERMINAL = {"D": 4.55, "E": 4.75}
USUAL_N_TERMINAL = 7.5
USUAL_C_TERMINAL = 3.55

# A bisection of the pH scale starts at the first of these, and goes up or down by each other.
PH_STEPS = [7 / 2**halvings for halvings in range(18)]


def average_mass(sequence: str) -> float:
    """Return the average mass of the unmodified chain, in daltons to two decimals."""
    residues = sum(sequence.count(letter) * mass for letter, mass in AVERAGE_RESIDUES.items())
    return round(residues + AVERAGE_WATER, 2)


def isoelectric_point(sequence: str) -> float:
    """Return the pH, to two decimals, at which the unmodified chain has no net charge."""
    bases = [(sequence.count(letter), pk) for letter, pk in BASIC.items()]
    bases.append((1, N_TERMINAL.get(sequence[:1], USUAL_N_TERMINAL)))
    acids = [(sequence.count(letter), pk) for letter, pk in ACIDIC.items()]
    acids.append((1, C_TERMINAL.get(sequence[-1:], USUAL_C_TERMINAL)))
    ph = PH_STEPS[0]
    for step in PH_STEPS[1:]:
        positive = sum(count / (1 + 10 ** (ph - pk)) for count, pk in bases)
        negative = sum(count / (1 + 10 ** (pk - ph)) for count, pk in acids)
        ph += step if positive > negative else -step
    return round(ph, 2)
