"""The public function. It imports its work when called, to keep `speclib --help` quick."""

from speclib.errors import OnError
from speclib.inputs import File, Queries, spectra
from speclib.rows import Rows
from speclib.storable import storable


@storable
def quantify(
    inputs: Queries,
    peptides: File,
    *,
    method: str = "mixture",
    baseline_degree: int = 1,
    on_error: OnError | None = None,
    purity: float | str | None = None,
    shape: str = "tailing",
    samples: File | None = None,
    show: str | None = None,
) -> Rows:
    """Return each peptide's area, ratio to its standard and amount, in each raw spectrum.

    `peptides` is a table with the columns peptide, standard, amount and purity. A label that has
    no purity there has `purity`, as 99 or 0.99, or else it is fitted. `shape` is "tailing" or
    "gaussian".

    `samples` is a table with the columns spectrum, sample and amount, which names replicate spots
    and the known amounts of a dilution series. With it, a row gives a sample's mean, spread and
    amount. `show` chooses the rows otherwise: "spectra", "samples", or "curve" for each peptide's
    calibration curve and its limits.
    """
    from speclib.analyses.standards import rows
    from speclib.analyses.standards.targets import read_targets
    from speclib.ingest.files.source import Source

    targets = read_targets(Source.from_file(peptides), purity)
    sheet = None if samples is None else Source.from_file(samples)
    options = rows.Options(method, baseline_degree, shape, show)
    return rows.quantify(spectra(inputs, on_error), targets, sheet, options, on_error)
