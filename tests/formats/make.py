"""Make the libraries of today's stored format, and record what they hold and answer.

Run `python -m tests.formats.make FOLDER` once, when a format is released. The libraries name the
paths of their sources, so choose a new FOLDER whose path says nothing of you.
"""

import hashlib
import json
import lzma
import os
import shutil
import sys
from pathlib import Path

from PIL import Image

from speclib import Library, analyses
from speclib.cli.examples import example_files
from speclib.ingest.export import text
from speclib.schema.store import FORMAT
from speclib.schema.views import VIEWS
from speclib.simulation.archive import Lab
from speclib.simulation.gels import simulate_gels

HERE = Path(__file__).resolve().parent


def digest(library, view, columns):
    """Of the rows in any order. Views compute some numbers, whose last digits may vary."""
    names = ", ".join(f'"{name}"' for name in columns)
    cells = (row.values() for row in library.sql(f"SELECT {names} FROM {view}"))
    rows = sorted(repr([f"{x:.7g}" if isinstance(x, float) else x for x in row]) for row in cells)
    return [len(rows), hashlib.sha256("".join(rows).encode()).hexdigest()[:16]]


def hits(library, queries):
    wanted = ("query", "entry", "label", "matched_peaks", "identified", "score")
    return [[row[name] for name in wanted] for row in library.search(queries, top=1)]


def _write(name, pieces):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(pieces), encoding="utf-8")
    return name


def _fingerprints():
    lab = Lab(expressed=40, database=50)
    gels, library = simulate_gels(lab, gels=2), Library("fingerprints.duckdb")
    other = Library("other.duckdb")
    other.build(_write("other.mgf", text.mgf(lab.run(100).spectra("other"))))
    other.export("other.msp")
    Image.new("L", (8, 8)).save("gel.png")
    header, first, *rest = "".join(text.spots(gels.spots)).splitlines()
    spots = [
        f"{header},image,image_width\n",
        f"{first},gel.png,9000\n",
        *(f"{x},,\n" for x in rest),
    ]
    library.ingest("other.msp")
    library.ingest(_write("labelled.mgf", text.mgf(lab.run(2).spectra("own"))), label="standard")
    library.build(
        _write("gels.mgf", text.mgf(gels.spectra)),
        spots=_write("spots.csv", spots),
        fasta=_write("proteins.fasta", text.fasta(lab.proteins)),
        missed_cleavages=2,
    )
    course = analyses.endopeptidases("precursor.tsv", {"trypsin": 0.5}, times=[0, 1, 4])
    lines = ("\t".join(map(str, row)) + "\n" for row in [course.columns, *map(dict.values, course)])
    for rows in (
        analyses.quantify("profile.mgf", "standards.tsv"),
        analyses.features("run.mgf"),
        analyses.align(["runs/run0.tsv", "runs/run1.tsv"]),
        analyses.exopeptidases("peptidome.tsv"),
        analyses.endopeptidases(_write("course.tsv", lines), ["trypsin"]),
    ):
        library.store(rows, "example")
    return library, _write("queries.mgf", text.mgf(lab.run(5).spectra("query")))


def _tandem():
    library = Library("tandem.duckdb")
    entries = Path("msms.mgf").read_text(encoding="utf-8").split("\n\n")[:20]
    library.build(_write("few.mgf", (f"{x}\n" for x in entries)), preset="msms")
    library.fragments("train")
    return library, "msms-queries.mgf"


def _organisms():
    library = Library("organisms.duckdb")
    library.build("microbes.mgf", labels="microbes.tsv", preset="biotyping", max_peaks=40)
    return library, "plate.mgf"


def main(folder):
    kept = HERE / str(FORMAT)
    kept.mkdir()  # a released format's files are never made again
    os.chdir(folder)
    for name, pieces in example_files():
        _write(name, pieces)
    for library, queries in (_fingerprints(), _tandem(), _organisms()):
        name = library.path.stem
        (kept / f"{name}.duckdb.xz").write_bytes(lzma.compress(library.path.read_bytes()))
        shutil.copy(queries, kept / f"{name}.mgf")
        columns = {view: library.sql(f"FROM {view} LIMIT 0").columns for view in VIEWS}
        record = {view: [*digest(library, view, x), " ".join(x)] for view, x in columns.items()}
        record = {"views": record, "hits": hits(library, queries)}
        (kept / f"{name}.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
