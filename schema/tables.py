"""The stored tables. Users query the views instead, so these can change through migrations.

Peaks are LIST columns: a row for each would make the file several times as large. There are no
keys, since DuckDB cannot cascade deletes and its indexes cost more than the data.
"""

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    String,
    Table,
)
from sqlalchemy.types import TypeEngine

from speclib.schema.results import RESULTS

metadata = MetaData()

ColumnType = type[TypeEngine] | TypeEngine


def _table(
    name: str, required: dict[str, ColumnType], optional: dict[str, ColumnType] | None = None
) -> None:
    columns = {**required, **(optional or {})}
    Table(
        f"stored_{name}",
        metadata,
        *(Column(key, kind, nullable=key not in required) for key, kind in columns.items()),
    )


# Only the settings that a user chose, as typed. The rest follow the preset.
_table("settings", {"name": String, "value": String})
# The last id of each kind. None is given twice, even after a removal.
_table("counters", {"kind": String, "last": BigInteger})
_table(
    "jobs",
    {
        "job_id": Integer,
        "job": String,
        "inputs": String,
        "parameters": String,
        "counts": String,
        "version": String,
        "started": DateTime,
        "seconds": Double,
    },
)
_table(
    "spectra",
    {
        "spectrum_id": BigInteger,
        "job_id": Integer,
        "checksum": LargeBinary,
        "name": String,
        "source": String,
        "mz": ARRAY(Double),
    },
    {
        "intensity": ARRAY(Double),
        "signal_to_noise": ARRAY(Double),
        "mz_error": ARRAY(Double),
        "ms_level": SmallInteger,
        "precursor_mz": Double,
        "charge": SmallInteger,
        "retention_time": Double,
        "peptide": String,
        "sample": String,  # as its file gives it
        "poor": String,  # why it is too bad to use
    },
)
_table("labels", {"spectrum_id": BigInteger, "label": String})
# The samples that a table gives. They override those of the files.
_table("samples", {"spectrum_id": BigInteger, "sample": String})
# The other columns of the labels table, with a row for each cell that is filled.
_table("attributes", {"spectrum_id": BigInteger, "attribute": String, "value": String})
# A row for each label in use that has ancestors.
_table(
    "lineages",
    {
        "label": String,
        "given": ARRAY(String),  # empty where its name alone gives its genus
        "from_table": Boolean,  # whether a labels table gave those, which no taxonomy overrides
        "lineage": ARRAY(String),  # with all that its name and other labels' lineages add
    },
)
_table(
    "taxa",
    {
        "position": Integer,
        "cluster_id": BigInteger,
        "path": ARRAY(String),
        "samples": Integer,
        "usual_score": Double,
    },
    {"label": String},
)
_table(
    "cleaning",
    {
        "spectrum_id": BigInteger,
        "mz_offset": Double,
        "mz_slope": Double,
        "anchors": SmallInteger,
        "noise": ARRAY(SmallInteger),
    },
)
_table("background", {"mz": Double, "share": Double})
# The library's own contaminants, and with `imported` those of libraries that it took entries from.
_table(
    "contaminants",
    {"mz": ARRAY(Double), "occurrence": ARRAY(Double), "share": Double, "imported": Boolean},
)
# The consensus behind each spectrum that another library exported, and that library's background.
_table(
    "imported",
    {
        "spectrum_id": BigInteger,
        "size": Integer,
        "is_noise": Boolean,
        "calibrated": Boolean,
        "mz_sd": ARRAY(Double),
        "spectra": ARRAY(Integer),
        "rank": ARRAY(Integer),
    },
)
_table("imported_background", {"mz": Double, "share": Double})
# A row for each spectrum that clustering has seen.
_table("members", {"spectrum_id": BigInteger}, {"cluster_id": BigInteger, "drift": Double})
_table(
    "clusters",
    {
        "cluster_id": BigInteger,
        "searched": Boolean,  # by PMF, since its consensus was made
        "size": Integer,
        "is_noise": Boolean,
        "calibrated": Boolean,
        "mz": ARRAY(Double),
        "mz_sd": ARRAY(Double),
        "intensity": ARRAY(Double),
        "spectra": ARRAY(Integer),
        "rank": ARRAY(Integer),
    },
    {"label": String},
)
_table("proteins", {"accession": String, "description": String, "sequence": String})
# What a taxonomy said of the names and numbers in the proteins' headers, and of `--taxonomy`.
_table("protein_lineages", {"name": String, "lineage": ARRAY(String)})
_table(
    "identifications",
    {
        "cluster_id": BigInteger,
        "rank": SmallInteger,
        "accession": String,
        "description": String,
        "protein_group": String,
        "score": Double,
        "expect": Double,
        "matched_peaks": Integer,
        "coverage": Double,
    },
)
_table(
    "peptides",
    {
        "cluster_id": BigInteger,
        "accession": String,
        "sequence": String,
        "first_residue": Integer,
        "last_residue": Integer,
        "residue_before": String,
        "residue_after": String,
        "missed_cleavages": SmallInteger,
        "peptide_mz": Double,
        "hydrophobicity": Double,
        "hydrophobicity_gradient": Double,
    },
    {"modifications": String, "rank": Integer, "mz": Double, "error_ppm": Double},
)
_SPOT: dict[str, ColumnType] = {"gel_set": String, "gel": String, "spot": String}
# As the user's tables give them: a row for each spot and each name of a spectrum.
_table("spots", _SPOT, {"spectrum": String, "x": Double, "y": Double, "volume": Double})
_table("spot_spectra", {"spectrum_id": BigInteger, "spectrum": String})
_table(
    "spot_map",
    _SPOT,
    {
        "cluster_id": BigInteger,
        "inferred_from": String,
        "region_x": ARRAY(Double),
        "region_y": ARRAY(Double),
    },
)
_table(
    "gel_images",
    {"gel_set": String, "gel": String, "png": LargeBinary, "width": Double, "height": Double},
)
_table(
    "gel_noise",
    {"mz": Double, "round": Integer, "spots": Integer, "spread": Double, "share": Double},
)
_table(
    "fragments",
    {
        "cluster_id": BigInteger,
        "mz": Double,
        "ion_mz": Double,
        "series": String,
        "number": SmallInteger,
        "charge": SmallInteger,
    },
)
_table(
    "models", {"model": String, "name": String, "shape": ARRAY(Integer), "numbers": ARRAY(Double)}
)

_COLUMN_TYPES: dict[type, ColumnType] = {str: String, float: Double, int: BigInteger, bool: Boolean}
for _name, (_, _columns) in RESULTS.items():
    _optional = {column: _COLUMN_TYPES[kind] for column, (kind, _) in _columns.items()}
    _table(_name, {"analysis": String}, _optional)
