"""The library as a file to download."""

import tempfile
from pathlib import Path

from apiflask import FileSchema
from flask import Response, send_file

from speclib.ingest.export import FORMATS
from speclib.ingest.export.library import export_library
from speclib.search.kinds import kind_of
from speclib.search.server import schemas
from speclib.search.server.api.blueprint import V1, Options, api
from speclib.search.server.service import served


@api.get(f"{V1}/export")
@api.input(schemas.ExportOptions, location="query")
@api.output(FileSchema(), content_type="application/octet-stream")
def export(query_data: Options) -> Response:
    """Download the entries, or each cleaned spectrum."""
    suffix = FORMATS[query_data["format"]][0]
    name = served().library.stem + suffix
    # The folder is gone before the response is sent, so the response reads from a copy.
    copy = tempfile.TemporaryFile()  # noqa: SIM115 (the response closes it)
    with served().turn(), tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        export_library(served().built, path, query_data["spectra"], kind_of)
        with path.open("rb") as file:
            copy.writelines(file)
    copy.seek(0)
    return send_file(copy, "application/octet-stream", as_attachment=True, download_name=name)
