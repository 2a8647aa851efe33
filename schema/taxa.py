"""The stored model of a library of organisms."""

from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from speclib.schema import bulk
from speclib.schema.models import load_model, save_model
from speclib.spectra.tolerance import Tolerance
from speclib.taxa.discriminant import Axis, Discriminant
from speclib.taxa.limits import Basis, Limits
from speclib.taxa.model import Model
from speclib.taxa.vectors import Emphasis

_NAME = "organisms"


class Taxa(NamedTuple):
    """What a model's labels stand for. In a library without labels, they are its clusters."""

    cluster_ids: list[int]  # the entry that a search reports for each
    labels: list[str | None]


def poor_samples(db: DuckDBPyConnection) -> list[tuple[str, str, int]]:
    """Return the name, label and number of spectra of each sample that has only poor ones."""
    query = """SELECT coalesce(sample, name), label, count(*) FROM spectra WHERE label IS NOT NULL
               GROUP BY ALL HAVING count(poor) = count(*)"""
    return db.execute(query).fetchall()


def clear_taxa(db: DuckDBPyConnection) -> None:
    bulk.clear(db, "taxa")
    save_model(db, _NAME, {})


def save_taxa(db: DuckDBPyConnection, model: Model, taxa: Taxa) -> None:
    discriminant = model.discriminant
    clear_taxa(db)
    columns = {
        "position": np.arange(len(model.paths)),
        "cluster_id": taxa.cluster_ids,
        "label": taxa.labels,
        "path": list(map(list, model.paths)),
        "samples": discriminant.samples,
        "usual_score": model.limits.usual,
    }
    bulk.insert(db, "taxa", columns)
    arrays = {
        "bins": discriminant.axis.bins,
        "drifts": discriminant.axis.drifts,
        **discriminant.axis.emphasis._asdict(),
        "means": discriminant.means,
        "samples": discriminant.samples,
        "directions": discriminant.directions,
        "mass_range": model.mass_range,
        "usual_peaks": model.usual_peaks,
        **model.limits._asdict(),
    }
    save_model(db, _NAME, {name: np.asarray(values) for name, values in arrays.items()})


def load_taxa(db: DuckDBPyConnection, tolerance: Tolerance) -> tuple[Model, Taxa] | None:
    """Return the model, if there is one. `tolerance` must be the one that it was learned with."""
    rows = db.execute("SELECT cluster_id, label, path FROM stored_taxa ORDER BY position")
    if not (found := rows.fetchall()):
        return None
    cluster_ids, labels, paths = map(list, zip(*found, strict=True))
    arrays = load_model(db, _NAME)
    emphasis = Emphasis(arrays["weights"], float(arrays["elsewhere"]))
    discriminant = Discriminant(
        axis=Axis(tolerance, arrays["bins"].astype(np.int64), arrays["drifts"], emphasis),
        means=arrays["means"].astype(np.float32),
        samples=arrays["samples"],
        directions=arrays["directions"].astype(np.float32),
    )
    limits = Limits(
        basis=Basis(int(arrays["basis"])),
        tested=int(arrays["tested"]),
        likeness=float(arrays["likeness"]),
        usual=arrays["usual"],
        members=arrays["members"],
        strangers=arrays["strangers"],
        temperature=float(arrays["temperature"]),
        ceiling=float(arrays["ceiling"]),
        twins=arrays["twins"].astype(np.int64),
        ancestors=arrays["ancestors"],
    )
    low, high = arrays["mass_range"].tolist()
    model = Model(
        discriminant, limits, list(map(tuple, paths)), (low, high), int(arrays["usual_peaks"])
    )
    return model, Taxa(cluster_ids, labels)
