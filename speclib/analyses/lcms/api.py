"""The public functions. Slow imports wait for the call, to keep `speclib --help` quick."""

from speclib.analyses.lcms.decomposition import list_formulas
from speclib.errors import OnError
from speclib.inputs import Files, paths
from speclib.rows import Rows
from speclib.spectra.tolerance import Tolerance
from speclib.storable import storable


@storable
def features(
    inputs: Files,
    *,
    tolerance: str = "20ppm",
    charge_method: str = "spacing",
    intensity: str = "area",
    min_score: float = 0.2,
    polarity: str | None = None,
    on_error: OnError | None = None,
) -> Rows:
    """The features of LC-MS runs. `polarity` is for scans that state none."""
    from speclib.analyses.lcms.feature_rows import list_features
    from speclib.analyses.lcms.runs import Search

    search = Search(Tolerance.parse(tolerance), charge_method, min_score, polarity)
    return list_features(paths(inputs), search, intensity, on_error)


@storable
def align(
    inputs: Files,
    *,
    tolerance: str = "20ppm",
    rt_tolerance: float = 300,
    show: str = "members",
    seed: int = 0,
    method: str = "assignment",
    min_probability: float | None = None,
    on_error: OnError | None = None,
) -> Rows:
    """Group the features of runs or tables. Show the `members`, a `matrix` or `corrections`."""
    from speclib.analyses.lcms.alignment_rows import Options, align_files
    from speclib.analyses.lcms.pairs import Window

    window = Window(Tolerance.parse(tolerance), rt_tolerance)
    options = Options(window, method, min_probability, seed)
    return align_files(paths(inputs), options, show, on_error)


def decompose(mass: float, *, tolerance: str = "5ppm", peptide_like: bool = True) -> Rows:
    """The formulas of C, H, N, O and S with this neutral, monoisotopic mass."""
    return list_formulas(mass, Tolerance.parse(tolerance), peptide_like)
