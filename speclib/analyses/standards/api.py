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
) -> Rows:
    """Return each peptide's area, ratio to its standard and amount, in each raw spectrum.

    `peptides` is a table with the columns peptide, standard and amount.
    """
    from speclib.analyses.standards import rows
    from speclib.analyses.standards.targets import read_targets
    from speclib.ingest.files.source import Source

    targets = read_targets(Source.from_file(peptides))
    return rows.quantify(spectra(inputs, on_error), targets, method, baseline_degree, on_error)
