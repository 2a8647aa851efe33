"""The public functions. Slow imports wait for the call, to keep `speclib --help` quick."""

from collections.abc import Sequence
from pathlib import Path

from speclib.analyses.lcms.decomposition import list_formulas
from speclib.errors import OnError, SettingError
from speclib.inputs import File, Files, paths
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


def select(
    inputs: Files,
    *,
    labels: File | None = None,
    method: str = "welch",
    classes: Sequence[str] = (),
    replicates: int = 1,
    permutations: int | None = None,
    tolerance: str = "20ppm",
    rt_tolerance: float = 300,
    seed: int = 0,
    on_error: OnError | None = None,
) -> Rows:
    """The features that differ between labelled samples: in one matrix, or in runs to align."""
    from speclib.analyses.lcms import matrices, runs, selection

    if method not in selection.METHODS or replicates < 1:
        raise SettingError("the method is welch or forest, and replicates are at least 1")
    files = paths(inputs)
    Tolerance.parse(tolerance)  # A bad tolerance is refused even where nothing is aligned.
    file_of = {}
    if len(files) == 1 and not files[0].is_dir():
        matrix = matrices.read_matrix(files[0])
    elif labels is None:
        raise SettingError("runs need --labels: a table of run and label")
    else:
        members = align(
            files, tolerance=tolerance, rt_tolerance=rt_tolerance, seed=seed, on_error=on_error
        )
        matrix = matrices.of_members(
            [str(member["group"]) for member in members],
            [member["run"] for member in members],
            [member["intensity"] for member in members],
        )
        found = runs.named_sources(files, lambda error: None)  # `align` reported the errors
        file_of = {name: source.path for name, source in found}
    if labels is not None:
        matrix = matrices.labelled(matrix, Path(labels), file_of)
    comparison = selection.Comparison(method, classes, replicates, permutations, seed)
    return selection.select(matrix, Path(labels or files[0]), comparison)


def decompose(mass: float, *, tolerance: str = "5ppm", peptide_like: bool = True) -> Rows:
    """The formulas of C, H, N, O and S with this neutral, monoisotopic mass."""
    return list_formulas(mass, Tolerance.parse(tolerance), peptide_like)
