"""Which stored spectra the names in a user's table mean."""

from collections.abc import Iterable, Iterator

from duckdb import DuckDBPyConnection

from speclib.schema.spectra import load_names


def named_spectra(db: DuckDBPyConnection, names: Iterable[str]) -> dict[int, str]:
    """Return the id of each spectrum that any of these names means, with the most exact of them."""
    exact = {_with_slashes(name): name for name in sorted(names)}
    any_case = {key.casefold(): name for key, name in exact.items()}
    found: dict[int, str] = {}
    for spectrum in load_names(db):
        for called in _ways_to_name(spectrum.name, spectrum.source):
            if name := exact.get(called) or any_case.get(called.casefold()):
                found[spectrum.spectrum_id] = name
                break
    return found


def _with_slashes(path: str) -> str:
    return path.replace("\\", "/").strip("/")


def _ways_to_name(name: str, source: str) -> Iterator[str]:
    """Yield what a table may call a spectrum, from the most exact name to the least."""
    name = _with_slashes(name)
    path = _with_slashes(source).split("/")
    *folders, file = path
    stem = file.partition(".")[0]
    yield f"{file}/{name}"
    yield f"{stem}/{name}"
    yield name
    yield name.rpartition(".")[0]
    # A name may itself be a path, and then its folders name the spectrum too.
    parts = name.split("/")
    for stop in range(len(parts) - 1, 0, -1):
        yield "/".join(parts[:stop])
    # The file without its ending, under fewer and fewer of its folders.
    for start in range(len(path)):
        yield "/".join([*folders[start:], stem])
    # The file, and then each folder above it, under fewer and fewer of their folders.
    for stop in range(len(path), 0, -1):
        for start in range(stop):
            yield "/".join(path[start:stop])
