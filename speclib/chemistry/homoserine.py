"""What cyanogen bromide leaves of a methionine that it cuts after."""

from speclib.chemistry.modifications import Modification

# Unimod 11 and 10. Acid favours the lactone, and water opens it, so spectra show either or both.
LACTONE = Modification("Met->Hsl", -48.003371, "M", "C")
HOMOSERINE = Modification("Met->Hse", -29.992806, "M", "C")


def conversion_of(mod: Modification) -> Modification | None:
    """Return the lactone or homoserine, if that is what a user's modification stands for."""
    for known in (LACTONE, HOMOSERINE):
        if mod.terminus == "C" and abs(mod.mass - known.mass) < 0.01:
            return known
    return None
