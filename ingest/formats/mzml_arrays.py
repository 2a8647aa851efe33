"""The number types and compressions of an mzML array, by their terms in the PSI-MS vocabulary."""

import numpy as np

from speclib.ingest.files.markup import Element
from speclib.ingest.formats import arrays

Terms = dict[str, Element]  # by accession

_TYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
    "IMS:1100000": "<i1",
    "IMS:1100001": "<i2",
    "IMS:1000141": "<i4",
    "IMS:1000142": "<i8",
}
# How each compression codes the numbers, and how it then packs their bytes.
_COMPRESSIONS = {
    "MS:1000576": ("", ""),
    "MS:1000574": ("", "zlib"),
    "MS:1002312": ("linear", ""),
    "MS:1002313": ("pic", ""),
    "MS:1002314": ("slof", ""),
    "MS:1002746": ("linear", "zlib"),
    "MS:1002747": ("pic", "zlib"),
    "MS:1002748": ("slof", "zlib"),
    "MS:1003088": ("", "zlib"),  # truncation only sets the last bits of each number to zero
    "MS:1003089": ("delta prediction", "zlib"),
    "MS:1003090": ("linear prediction", "zlib"),
    "MS:1003780": ("", "zstd"),
    "MS:1003781": ("shuffle", "zstd"),
    "MS:1003782": ("dictionary", "zstd"),
    "MS:1003783": ("linear", "zstd"),
    "MS:1003784": ("pic", "zstd"),
    "MS:1003785": ("slof", "zstd"),
}
_NUMPRESS = ("linear", "pic", "slof")
_DICTIONARY_HEADER = 16  # bytes


def decode(packed: bytes, terms: Terms) -> np.ndarray:
    """Return an array's values. Raises ValueError if it is damaged, or its terms are unknown."""
    code, packing = _compression(terms)
    content = arrays.decompress(packed, packing)
    if not content:
        return np.zeros(0)
    # The two decoders are imported late, because numba is slow to load.
    if code in _NUMPRESS:
        from speclib.ingest.formats import numpress

        return numpress.decode(code, content)
    kind = number_type(terms)
    if code == "shuffle":
        return _unshuffled(content, kind)
    if code == "dictionary":
        return _looked_up(content, kind)
    values = arrays.numbers(content, kind)
    if not code:
        return values
    from speclib.ingest.formats import prediction

    if kind not in ("<f4", "<f8"):
        raise ValueError(f"{code} is read only for floats of 32 or 64 bits")
    return prediction.restore(values, code == "linear prediction")


def number_type(terms: Terms) -> str:
    """Return NumPy's code for the array's numbers."""
    kinds = {_TYPES[accession] for accession in terms if accession in _TYPES}
    if len(kinds) != 1:
        raise ValueError("an array does not say whether it has 32 or 64 bits")
    return kinds.pop()


def _compression(terms: Terms) -> tuple[str, str]:
    """Return the code and the packing, which older files give as two terms."""
    for accession, term in terms.items():
        if "compression" in term.get("name") and accession not in _COMPRESSIONS:
            raise ValueError(f"{term.get('name')!r} is not read; convert the file with zlib")
    steps = [_COMPRESSIONS[accession] for accession in terms if accession in _COMPRESSIONS]
    codes, packings = zip(("", ""), *steps, strict=True)
    return max(codes), max(packings)


def _unshuffled(content: bytes, kind: str) -> np.ndarray:
    """Read numbers that are stored as all their first bytes, then all their second, and so on."""
    width = np.dtype(kind).itemsize
    if len(content) % width:
        raise ValueError("an array is cut short, or not of its stated precision")
    return np.frombuffer(np.frombuffer(content, np.uint8).reshape(width, -1).T.tobytes(), kind)


def _looked_up(content: bytes, kind: str) -> np.ndarray:
    """Read a header, the distinct values, and each number's index among them.

    The header says where the indices start, and how many values there are.
    """
    start = int.from_bytes(content[:8], "little")
    count = int.from_bytes(content[8:_DICTIONARY_HEADER], "little")
    distinct = _unshuffled(content[_DICTIONARY_HEADER:start], kind)
    index_type = "<u1" if count <= 1 << 8 else "<u2" if count <= 1 << 16 else "<u4"
    indices = arrays.counted(_unshuffled(content[start:], index_type), "")
    if len(distinct) != count or (indices >= count).any():
        raise ValueError("an array is damaged (its dictionary lacks a value)")
    return distinct[indices]
