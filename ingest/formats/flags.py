"""Believe a spectrum's points over what its file says: a profile, or a list of peaks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from speclib.errors import InputError
from speclib.ingest.files.source import Source
from speclib.ingest.files.text import quote, warn
from speclib.ingest.formats.notes import Exported
from speclib.picking.sampling import true_kind
from speclib.spectra.spectrum import Spectrum

_CORRECTIONS = {
    "profile": "is given as a list of peaks (centroids), but its points are a sampled trace. It is"
    " read as a profile, whose peaks are picked",
    "centroid": "is given as a profile, but its points are scattered peaks. It is read as a list of"
    " peaks (centroids), and not picked again",
}


def with_true_kinds(
    items: Iterable[Spectrum | InputError], source: Source
) -> Iterator[Spectrum | InputError]:
    """Yield a file's items, with each wrong `kind` put right. The file gets one warning."""
    warned = False
    for item in items:
        if isinstance(item, InputError | Exported) or item.consensus:  # our exports hold peaks
            yield item
        elif (kind := true_kind(item)) and kind != item.kind:
            if not warned:
                cause = f"spectrum {quote(item.name)} {_CORRECTIONS[kind]}"
                warn(source, f"{cause}. The same goes for any others like it in this file")
                warned = True
            yield replace(item, kind=kind)
        else:
            yield item
