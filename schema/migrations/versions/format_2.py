"""Format 2: samples, lineages, attributes, quality, contaminants, taxa, and more of each result."""

from alembic import op
from sqlalchemy import ARRAY, BigInteger, Boolean, Column, Double, Integer, String
from sqlalchemy.types import TypeEngine

from speclib.taxa.lineages import complete_lineages
from speclib.taxa.wells import sample_of_well

revision = "speclib_2"
down_revision = "speclib_1"

# Results that were stored before have null in these.
_RESULT_COLUMNS: dict[str, dict[str, type[TypeEngine]]] = {
    "quantities": {"purity_percent": Double, "residual_percent": Double, "sample": String},
    "features": {"score": Double},
    "feature_groups": {"probability": Double},
    "cutting_rates": {"time": String, "readings": BigInteger},
    "activities": {"group": String, "r_squared": Double, "fit_p_value": Double, "verdict": String},
}


def upgrade() -> None:
    _change_tables()
    _name_bruker_samples()
    _add_genera()


def _change_tables() -> None:
    for table, columns in _RESULT_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(f"stored_{table}", Column(name, kind))
    op.add_column("stored_spectra", Column("sample", String))
    op.add_column("stored_spectra", Column("poor", String))
    op.create_table(
        "stored_samples",
        Column("spectrum_id", BigInteger, nullable=False),
        Column("sample", String, nullable=False),
    )
    op.create_table(
        "stored_attributes",
        Column("spectrum_id", BigInteger, nullable=False),
        Column("attribute", String, nullable=False),
        Column("value", String, nullable=False),
    )
    op.create_table(
        "stored_lineages",
        Column("label", String, nullable=False),
        Column("given", ARRAY(String), nullable=False),
        Column("from_table", Boolean, nullable=False),
        Column("lineage", ARRAY(String), nullable=False),
    )
    op.create_table(
        "stored_protein_lineages",
        Column("name", String, nullable=False),
        Column("lineage", ARRAY(String), nullable=False),
    )
    op.create_table(
        "stored_contaminants",
        Column("mz", ARRAY(Double), nullable=False),
        Column("occurrence", ARRAY(Double), nullable=False),
        Column("share", Double, nullable=False),
        Column("imported", Boolean, nullable=False),
    )
    op.create_table(
        "stored_taxa",
        Column("position", Integer, nullable=False),
        Column("cluster_id", BigInteger, nullable=False),
        Column("path", ARRAY(String), nullable=False),
        Column("samples", Integer, nullable=False),
        Column("usual_score", Double, nullable=False),
        Column("label", String),
    )


def _name_bruker_samples() -> None:
    execute = op.get_bind().exec_driver_sql
    sources = execute("SELECT DISTINCT source FROM stored_spectra").scalars().all()
    samples = {source: sample for source in sources if (sample := sample_of_well(source))}
    if samples:
        statement = """UPDATE stored_spectra SET sample = well
            FROM (SELECT unnest($1::TEXT[]) AS file, unnest($2::TEXT[]) AS well)
            WHERE source = file"""
        execute(statement, (list(samples), list(samples.values())))


def _add_genera() -> None:
    execute = op.get_bind().exec_driver_sql
    labels = execute("SELECT DISTINCT label FROM stored_labels").scalars().all()
    lineages = {label: list(each) for label, each in complete_lineages(labels, {}).items() if each}
    if lineages:
        statement = """INSERT INTO stored_lineages (label, given, from_table, lineage)
            SELECT unnest($1::TEXT[]), [], false, unnest($2::TEXT[][])"""
        execute(statement, (list(lineages), list(lineages.values())))
