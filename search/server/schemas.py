"""What the API takes and gives. The OpenAPI description is made from these."""

from typing import Any

import numpy as np
from apiflask import Schema, fields
from apiflask.validators import Length, OneOf, Range
from marshmallow import EXCLUDE, ValidationError

from speclib.analyses.standards.mixture import METHODS, SHAPES
from speclib.analyses.standards.rows import SHOWN
from speclib.ingest.export import FORMATS
from speclib.search.reports.gels import TESTS
from speclib.search.reports.tree import LEAVES
from speclib.settings import RANKINGS


class Numbers(fields.List):
    """A list of numbers, checked all at once. Item by item would take longer than the search."""

    def __init__(self, **options: Any) -> None:
        super().__init__(fields.Float(), **options)

    def _deserialize(self, value: Any, *_: Any, **__: Any) -> Any:
        try:
            if isinstance(value, list) and set(map(type, value)) <= {int, float}:
                return np.array(value, dtype=np.float64)
        except OverflowError:
            pass
        raise ValidationError("Not a list of numbers.")


class Text(fields.String):
    def _deserialize(self, *arguments: Any, **options: Any) -> str:
        # JSON can spell a lone surrogate, which UTF-8 cannot hold. It becomes a question mark.
        return super()._deserialize(*arguments, **options).encode(errors="replace").decode()


def _choice(choices: Any, default: str | None = None) -> fields.String:
    return fields.String(load_default=default, validate=OneOf(list(choices)))


class Options(Schema):
    class Meta:
        unknown = EXCLUDE


class Peaks(Schema):
    mz = Numbers(required=True)
    intensity = Numbers(load_default=None)
    name = Text(load_default="query", validate=Length(max=1000))


class Precursor(Options):
    precursor_mz = fields.Float(load_default=None, validate=Range(0, 1e6, min_inclusive=False))
    charge = fields.Integer(load_default=None, validate=Range(1, 100))


class SearchOptions(Precursor):
    top = fields.Integer(load_default=5, validate=Range(1, 1000))
    against = _choice(("consensus", "spectra"), "consensus")
    measure = _choice(RANKINGS)
    caution = fields.Float(load_default=None, validate=Range(0.01, 0.5))
    max_shift = fields.Float(load_default=None, validate=Range(0, 2000))


def _setting(about: str) -> Text:
    return Text(load_default=None, validate=Length(max=300), metadata={"description": about})


class PmfSettings(Options):
    """Each is written as on the command line. One that is left out is the library's own."""

    enzyme = _setting("Such as trypsin or lys-c.")
    missed_cleavages = _setting("From 0 to 4.")
    fixed = _setting("Modifications, such as Carbamidomethyl (C), or none.")
    variable = _setting("Modifications, such as Oxidation (M), or none.")
    tolerance = _setting("With its unit: 50ppm, 0.2Da.")
    taxonomy = _setting("Taxa, with commas between, or none.")
    protein_mass = _setting("A range of kDa, such as 30-80, or none.")


class PmfOptions(PmfSettings):
    top = fields.Integer(load_default=5, validate=Range(1, 100))
    peptides = fields.Boolean(load_default=False)


class MarkersOptions(Options):
    among = Text(load_default="", metadata={"description": "Taxa, with commas between."})
    evidence = fields.Boolean(load_default=False)
    max_drift = fields.Float(load_default=None)


class ShiftsOptions(Options):
    top = fields.Integer(load_default=10, validate=Range(1, 100))
    tolerance = Text(load_default="0.03Da")
    max_shift = fields.Float(load_default=210, validate=Range(3, 5000))
    together = fields.Boolean(load_default=False)
    shift = Text(load_default=None, metadata={"description": "A mass or a name."})
    peptide = Text(load_default=None, validate=Length(max=500))
    max_q = fields.Float(load_default=0.05, validate=Range(0, 1, min_inclusive=False))
    ignore_precursor = fields.Boolean(load_default=False)


class RankOptions(Options):
    peptides = Text(
        required=True,
        validate=Length(max=20_000),
        metadata={"description": "In ProForma, separated by spaces."},
    )


class QuantifyOptions(Options):
    method = _choice(METHODS, "mixture")
    baseline_degree = fields.Integer(load_default=1, validate=Range(0, 5))
    purity = fields.String(load_default=None)
    shape = _choice(SHAPES, "tailing")
    show = _choice(SHOWN, None)


class ShiftsRequest(Peaks, Precursor, ShiftsOptions):
    pass


class RankRequest(Peaks, RankOptions):
    pass


class SearchRequest(Peaks, SearchOptions):
    pass


class PmfRequest(Peaks, PmfOptions):
    pass


class MatrixRequest(Peaks, Options):
    pass


class TreeOptions(Options):
    of = _choice(LEAVES)
    cut = fields.Float(load_default=None, validate=Range(0, 1))
    clusters = fields.Integer(load_default=None, validate=Range(min=1))


class Paging(Options):
    page = fields.Integer(load_default=1, validate=Range(1, 10**9))
    per_page = fields.Integer(load_default=100, validate=Range(1, 1000))


class Listing(Paging):
    q = Text(load_default="", metadata={"description": "Only rows with this text in a column."})
    sort = Text(load_default="", metadata={"description": "A column; `-size` is descending."})


class ValidateOptions(Paging):
    show = _choice(("labels", "samples", "confusion"), "labels")
    caution = fields.Float(load_default=None, validate=Range(0.01, 0.5))


class GelOptions(Paging):
    gel_set = Text(load_default=None)
    gel = Text(load_default=None)
    protein = Text(load_default=None)


class ResultOptions(Paging):
    analysis = Text(required=True)


class CompareOptions(Paging):
    set_a = Text(required=True)
    set_b = Text(required=True)
    test = _choice(TESTS, "moderated")
    normalise = fields.Boolean(load_default=True)


class ExportOptions(Options):
    format = _choice(FORMATS, "mzspeclib")
    spectra = fields.Boolean(load_default=False)


class SqlRequest(Schema):
    sql = Text(required=True, validate=Length(max=50_000))
    format = _choice(("json", "csv"), "json")


class SqlAnswer(Schema):
    columns = fields.List(fields.String())
    rows = fields.List(fields.List(fields.Raw(allow_none=True)))
    truncated = fields.Boolean()


class Hits(Schema):
    hits = fields.List(fields.Dict(), metadata={"description": "The rows of the command."})
    skipped = fields.List(fields.String(), metadata={"description": "Bad files or records."})
    warnings = fields.List(
        fields.String(),
        metadata={"description": "Such as a preset that does not suit the spectra."},
    )


class Results(Schema):
    items = fields.List(fields.Dict(), metadata={"description": "The rows of the command."})
    skipped = fields.List(fields.String(), metadata={"description": "Bad files or records."})


class Tree(Schema):
    items = fields.List(fields.Dict(), metadata={"description": "The rows of the command."})
    of = fields.String(metadata={"description": "What the leaves are."})
    height = fields.Float(metadata={"description": "Of the cut."})
    newick = fields.String()


class Page(Schema):
    items = fields.List(fields.Dict())
    total = fields.Integer()
    page = fields.Integer()
    per_page = fields.Integer()


class Error(Schema):
    error = fields.String(metadata={"description": "The cause, and what to do."})
    status = fields.Integer()


class ProxiError(Error):
    """An error with the two fields that PROXI requires."""

    code = fields.Integer(required=True)
    message = fields.String(required=True)
