"""Format 2: samples, lineages, the labels table's other columns, quality, and the model of taxa."""

from alembic import op
from sqlalchemy import ARRAY, BigInteger, Column, Double, Integer, String

revision = "speclib_2"
down_revision = "speclib_1"


def upgrade() -> None:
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
        Column("lineage", ARRAY(String), nullable=False),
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
