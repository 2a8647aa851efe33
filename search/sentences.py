"""Verdicts in words for people: a short name, a sign, and one plain sentence."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from speclib.search.headings import cell

Row = Mapping[str, Any]


class Words(NamedTuple):
    sign: str  # so that a verdict can be read without its colour
    name: str
    meaning: str


VERDICTS = {
    "identified": Words("✓", "Identified", "One name fits, and no other does."),
    "ambiguous": Words("?", "Ambiguous", "Several names fit."),
    "related": Words("≈", "Related", "It resembles an entry, but differs too much to be named."),
    "noise": Words("*", "Contaminant", "Its best match is a cluster of contaminants."),
    "chance": Words("✗", "Chance", "Unrelated spectra would match as well."),
    "none": Words("\N{EN DASH}", "No match", "No entry shares enough peaks with it."),
    "poor": Words("!", "Poor", "The spectrum is too poor to judge."),
}
_POOR = "Not identified: the spectrum is too poor to judge."
_WITHOUT_A_NAME = {
    "poor": _POOR,
    "noise": "Not identified: the best match is a cluster of contaminants.",
    "chance": "Not identified: the best match is no better than chance would give.",
    "none": "Not identified: no entry of the library shares enough peaks with it.",
}


def entry_name(row: Row, against: str) -> str:
    """Return the label of a hit's entry, or else its number."""
    return (
        row["label"]
        or f"unnamed {'spectrum' if against == 'spectra' else 'cluster'} {row['entry']}"
    )


def identified_names(rows: Sequence[Row], against: str) -> list[str]:
    """Return what one query is identified as. A mixture has several names."""
    held = [row for row in rows if row["identified"]]
    if against == "spectra":  # Unlabelled replicates are one answer under many numbers.
        held = [row for row in held if row["label"]] or held[:1]
    return list(dict.fromkeys(entry_name(row, against) for row in held))


def strength(expect: float) -> str:
    """Return in a word how far an identification lies beyond chance."""
    return "very high" if expect < 1e-10 else "high" if expect < 1e-5 else "fair"


def search_sentence(rows: Sequence[Row], against: str) -> str:
    """Return the verdict on one query, from the rows of its hits."""
    best = next((row for row in rows if row["identified"]), rows[0])
    if best["verdict"] in _WITHOUT_A_NAME:
        return _WITHOUT_A_NAME[best["verdict"]]
    if best["identified"]:
        return _identified(" and ".join(identified_names(rows, against)), best)
    opening = f"Only {best['taxon']} is supported" if best["taxon"] else "Not identified"
    if best["verdict"] == "ambiguous":
        return f"{opening}: several names fit ({best['candidates']})."
    nearest = entry_name(best, against)
    return f"{opening}: it resembles {nearest}, but differs too much to get that name."


def _identified(names: str, best: Row) -> str:
    if best["confidence"] is not None:
        confidence = cell(best["confidence"], "confidence").replace(">", "over ")
        return (
            f"Identified as {names}, with a confidence of {confidence} "
            "if the library has this organism."
        )
    more = "more" if strength(best["expect"]) == "fair" else "far more"
    opening = "Identified as" if best["label"] else "It is the same as"
    return f"{opening} {names}: {best['matched_peaks']} peaks match, {more} than by chance."


def markers_sentence(row: Row) -> str:
    """Return the verdict on one bone, from its row of `markers`."""
    if row["verdict"] == "poor":
        return _POOR
    if row["verdict"] == "chance":
        return "Not identified: too few markers of any taxon were found."
    if row["verdict"] == "identified":
        found, known = row["markers_found"], row["markers_known"]
        return f"Identified as {row['taxon']}, by {found} of its {known} markers."
    opening = f"Only {row['taxon']} is supported" if row["taxon"] else "Not identified"
    if row["verdict"] == "ambiguous":
        return f"{opening}: the markers fit more than one species."
    return f"{opening}: no listed taxon fits the markers well."


def pmf_sentence(rows: Sequence[Row], threshold: float) -> str:
    """Return the verdict on one query, from its rows of `pmf`."""
    leaders = [row for row in rows if row["identified"] and row["group"] == row["accession"]]
    best = (leaders or rows)[0]
    if best["accession"] is None:
        return "Not identified: no protein explains enough of these peaks."
    scores = f"a score of {best['score']:.0f}, where {threshold:.0f} is needed"
    if not leaders:
        reason = " but too few peaks" if best["score"] >= threshold else ""
        return f"Not identified: the best protein has {scores},{reason}".rstrip(",") + "."
    names = " and ".join(row["accession"] for row in leaders)
    return f"Identified as {names}: {best['matched_peaks']} peaks match, for {scores}."
