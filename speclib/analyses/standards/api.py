"""The public functions. Each imports its work when called, to keep `speclib --help` quick."""

from speclib.analyses.storable import storable
from speclib.errors import OnError
from speclib.inputs import File, Queries, spectra
from speclib.rows import Rows


@storable
def quantify(
    inputs: Queries,
    peptides: File,
    *,
    method: str = "mixture",
    baseline_degree: int = 1,
    on_error: OnError | None = None,
) -> Rows:
    """Areas, ratios to the standards, and amounts, from a table of peptide, standard and amount."""
    from speclib.analyses.standards import rows as quantities
    from speclib.analyses.standards.targets import read_targets
    from speclib.ingest.files.source import Source

    targets = read_targets(Source.from_file(peptides))
    return quantities.quantify(
        spectra(inputs, on_error), targets, method, baseline_degree, on_error
    )
