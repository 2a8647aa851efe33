"""A protein's mass and pI as SQL on its `sequence`, so that a view needs nothing stored.

The numbers and the method are those of `speclib.proteins.properties`.
"""

from speclib.proteins import properties


def mass_sql() -> str:
    masses = properties.AVERAGE_RESIDUES.items()
    residues = " + ".join(f"{_count(letter)} * {mass:.6f}::DOUBLE" for letter, mass in masses)
    return f"round({residues} + {properties.AVERAGE_WATER}, 2)"


def with_charged_groups(table: str) -> str:
    """Return the table with the columns that `pi_sql` uses, so that they are counted only once."""
    letters = [*properties.BASIC, *properties.ACIDIC]
    columns = [
        *(f"{_count(letter)} AS count_{letter}" for letter in letters),
        f"{_pk('sequence[1]', properties.N_TERMINAL, properties.USUAL_N_TERMINAL)} AS first_pk",
        f"{_pk('sequence[-1]', properties.C_TERMINAL, properties.USUAL_C_TERMINAL)} AS last_pk",
    ]
    return f"(SELECT *, {', '.join(columns)} FROM {table})"


def pi_sql() -> str:
    bases = [("1", "first_pk"), *((f"count_{each}", pk) for each, pk in properties.BASIC.items())]
    acids = [("1", "last_pk"), *((f"count_{each}", pk) for each, pk in properties.ACIDIC.items())]
    positive = " + ".join(f"{count} / (1 + pow(10, ph - {pk}))" for count, pk in bases)
    negative = " + ".join(f"{count} / (1 + pow(10, {pk} - ph))" for count, pk in acids)
    bisect = f"lambda ph, step: ph + CASE WHEN {positive} > {negative} THEN step ELSE -step END"
    return f"round(list_reduce({properties.PH_STEPS}::DOUBLE[], {bisect}), 2)"


def _count(letter: str) -> str:
    return f"(strlen(sequence) - strlen(replace(sequence, '{letter}', '')))"


def _pk(residue: str, special: dict[str, float], usual: float) -> str:
    cases = " ".join(f"WHEN '{letter}' THEN {pk}" for letter, pk in special.items())
    return f"(CASE {residue} {cases} ELSE {usual} END)::DOUBLE"
