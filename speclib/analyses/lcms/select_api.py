"""The public function of `lcms select`. Slow imports wait for the call, as in `api`."""

from collections.abc import Sequence
from pathlib import Path

from speclib.analyses.lcms.api import align
from speclib.errors import OnError, SettingError
from speclib.inputs import File, Files, paths
from speclib.rows import Rows
from speclib.spectra.tolerance import Tolerance


def select(
    inputs: Files,
    *,
    labels: File | None = None,
    method: str = "moderated",
    classes: Sequence[str] = (),
    replicates: int = 1,
    permutations: int | None = None,
    tolerance: str = "20ppm",
    rt_tolerance: float = 300,
    seed: int = 0,
    on_error: OnError | None = None,
    normalise: bool = True,
    scale: str = "auto",
) -> Rows:
    """The features that differ between labelled samples: in one matrix, or in runs to align."""
    from speclib.analyses.lcms import design, matrices, runs, scales, selection

    if method not in selection.METHODS:
        raise SettingError(f"method: {method!r} is not one of {', '.join(selection.METHODS)}")
    if scale not in scales.SCALES:
        raise SettingError(f"scale: {scale!r} is not one of {', '.join(scales.SCALES)}")
    if replicates < 1 or seed < 0 or (permutations or 0) < 0:
        raise SettingError("replicates are at least 1, and the seed and permutations at least 0")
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
    matrix = matrix._replace(values=scales.logarithms(matrix.values, scale, files[0]))
    samples = design.design_of(matrix, classes, replicates, normalise, Path(labels or files[0]))
    return selection.select(samples, matrix.features, method, permutations, seed)
