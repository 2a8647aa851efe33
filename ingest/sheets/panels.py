"""From a marker table or sequences, and perhaps a taxonomy, to a panel of taxa with lineages."""

import logging
from collections.abc import Sequence

from speclib.errors import InputError, SettingError
from speclib.ingest.files.source import Source
from speclib.ingest.sheets.collagens import read_collagens
from speclib.ingest.sheets.lineages import find_lineages
from speclib.ingest.sheets.marker_taxa import second_name
from speclib.ingest.sheets.markers import Listed, read_marker_table
from speclib.ingest.sheets.taxonomies import Taxonomy
from speclib.taxa.lineages import Lineage, complete_lineages, folded, implied_lineage, tidy_lineage
from speclib.taxa.markers.panel import Panel, Taxon, family_of

MAX_TAXA = 3000
MAX_MARKERS = 1000
MAX_FORMS = 24  # of one marker in one taxon

log = logging.getLogger("speclib")


def read_panel(
    table: Source | None,
    fasta: Sequence[Source],
    taxonomy: Taxonomy | None = None,
    among: str | Sequence[str] = (),
) -> Panel:
    """Return the panel. With `among`, it has only those taxa and the ones below them.

    `among` is a list of names, or names with commas between.
    """
    if (table is None) == (not fasta):
        raise SettingError("give either a table of markers or a FASTA file of collagens")
    listed = read_collagens(fasta) if table is None else read_marker_table(table)
    path = (table or fasta[0]).path
    _check_size(path, listed)
    lineages = _lineages(listed, taxonomy)
    taxa = [Taxon(lineages[one.name], one.peptides) for one in listed]
    if unplaced := [taxon.name for taxon in taxa if len(family_of(taxon.lineage)) == 0]:
        remedy = "--lineages, or a column 'family'," if table else "--lineages"
        message = "%s: no family is known for %d of %d taxa, such as %r. %s"
        advice = f"Without {remedy} a bone that fits several of them may get no answer."
        if taxonomy:
            advice = f"{taxonomy.path} lacks them, so a bone that fits them may get no answer."
        log.warning(message, path, len(unplaced), len(taxa), min(unplaced), advice)
    written = among if isinstance(among, str) else ",".join(among)
    names = [name.strip() for name in written.split(",") if name.strip()]
    return Panel(_among(taxa, names, path), whole=Panel(taxa)) if names else Panel(taxa)


def _check_size(path: str, listed: Sequence[Listed]) -> None:
    forms = max(len(peptide.forms) for one in listed for peptide in one.peptides.values())
    sizes = (
        ("taxa", len(listed), MAX_TAXA),
        ("markers", len({marker for one in listed for marker in one.peptides}), MAX_MARKERS),
        ("masses for one marker of one taxon", forms, MAX_FORMS),
    )
    for what, count, limit in sizes:
        if count > limit:
            raise InputError(path, f"it has {count:,} {what}, and the limit is {limit:,}")


def _lineages(listed: Sequence[Listed], taxonomy: Taxonomy | None) -> dict[str, Lineage]:
    """Return each taxon's lineage, ending in its name as the file has it."""
    given = {one.name: _own_ancestors(one) for one in listed}
    if taxonomy is not None:
        names = {name for one in listed for name in (one.name, one.number, *given[one.name])}
        names |= {second_name(one.name) for one in listed}
        found = find_lineages(taxonomy, names - {""})
        given = {one.name: _placed(one, given[one.name], found) for one in listed}
    ancestors = complete_lineages(given, given)
    return {name: (*above, name) for name, above in ancestors.items()}


def _own_ancestors(taxon: Listed) -> Lineage:
    """Return the ancestors that the file gives, and then those that a binomial implies."""
    lineage = tidy_lineage((*taxon.ancestors, *implied_lineage(taxon.name)))
    return tuple(name for name in lineage if folded(name) != folded(taxon.name))


def _placed(taxon: Listed, own: Lineage, found: dict[str, Lineage]) -> Lineage:
    """Return the ancestors in the taxonomy, by number, by name, or by the lowest known ancestor."""
    for key in (taxon.number, taxon.name):
        if key in found:
            return found[key][:-1]
    # The second name may be the scientific one, but after a known binomial it is only a remark.
    is_binomial = any(name in found for name in implied_lineage(taxon.name))
    if not is_binomial and second_name(taxon.name) in found:
        return found[second_name(taxon.name)]
    for depth in reversed(range(len(own))):
        if own[depth] in found:
            return found[own[depth]] + own[depth + 1 :]
    return own


def _among(taxa: Sequence[Taxon], names: Sequence[str], path: str) -> list[Taxon]:
    held = [{folded(name) for name in taxon.lineage} for taxon in taxa]
    for name in names:
        if not any(folded(name) in lineage for lineage in held):
            raise SettingError(f"among: no taxon of {path} is, or belongs to, {name!r}")
    wanted = {folded(name) for name in names}
    return [taxon for taxon, lineage in zip(taxa, held, strict=True) if wanted & lineage]
