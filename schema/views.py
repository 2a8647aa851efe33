"""The SQL views that users query. They are a promise, and need nothing but DuckDB.

Write CASE, never `if()`: DuckDB 2.0 stores that as a function which 1.5 lacks.
"""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from speclib.cleaning.noise import Noise
from speclib.schema.protein_properties import mass_sql, pi_sql, with_charged_groups
from speclib.schema.results import RESULTS


class View(NamedTuple):
    about: str
    source: str
    columns: dict[str, str | tuple[str, str]]  # a comment, or an expression and a comment


_REASONS = "[" + ", ".join(f"'{reason.name.lower()}'" for reason in list(Noise)[1:]) + "]"
_SPECTRUM_ID = "The spectrum, as in spectra."
_CLUSTER_ID = "The cluster, as in clusters."
_OF_A_PEPTIDE = {
    "cluster_id": _CLUSTER_ID,
    **dict.fromkeys(
        ("accession", "sequence", "modifications", "matched", "rank"), "As in peptides."
    ),
}

VIEWS = {
    "spectra": View(
        "A row for each stored spectrum.",
        """stored_spectra
        LEFT JOIN stored_labels USING (spectrum_id)
        LEFT JOIN stored_cleaning USING (spectrum_id)
        LEFT JOIN stored_members USING (spectrum_id)
        LEFT JOIN stored_samples USING (spectrum_id)
        LEFT JOIN stored_lineages USING (label)""",
        {
            "spectrum_id": "The spectrum's number, which never changes.",
            "name": "Its title in the file, else the file's name. Names may repeat.",
            "source": "The file that it was read from.",
            "label": "The user's label, or null.",
            "cluster_id": "Its cluster, or null when it is in none.",
            "peaks": ("len(mz)", "Its peaks, noise included."),
            "calibrated": ("anchors > 0", "Whether it was recalibrated. Null before a build."),
            "anchors": "The peaks of known mass that it was calibrated on.",
            "mz_offset": "Calibrated m/z is mz_offset + mz_slope * the m/z as read.",
            "mz_slope": "See mz_offset.",
            "drift_ppm": ("drift", "If uncalibrated, the shift that aligns it with its cluster."),
            "ms_level": "As the file gives it, or null.",
            "precursor_mz": "As the file gives it, or null.",
            "charge": "The precursor's, or null.",
            "retention_time": "In seconds, or null.",
            "peptide": "As the file gives it, in ProForma, or null.",
            "job_id": "The job that stored it.",
            "sample": (
                "coalesce(stored_samples.sample, stored_spectra.sample)",
                "What it is a replicate of: from a table, else from its file, else null.",
            ),
            "lineage": ("array_to_string(lineage, ';')", "Its label's, as in labels."),
            "poor": "Why it is too bad to use, or null.",
        },
    ),
    "peaks": View(
        "A row for each peak of each spectrum, noise included.",
        """(SELECT spectrum_id, mz_offset, mz_slope, unnest(mz) AS mz_as_read,
                   unnest(intensity) AS intensity, unnest(noise) AS reason,
                   unnest(signal_to_noise) AS signal_to_noise, unnest(mz_error) AS mz_error
            FROM stored_spectra LEFT JOIN stored_cleaning USING (spectrum_id))""",
        {
            "spectrum_id": _SPECTRUM_ID,
            "mz": ("coalesce(mz_offset + mz_slope * mz_as_read, mz_as_read)", "Calibrated m/z."),
            "intensity": "As read, or null where the file has none.",
            "noise": (f"{_REASONS}[reason]", "Null, or the reason that the peak was removed."),
            "mz_as_read": "m/z before calibration.",
            "signal_to_noise": "From peak picking or from the file, or null.",
            "mz_error": "The standard error of a picked peak's m/z, in daltons, or null.",
        },
    ),
    "samples": View(
        "A row for each sample. One whose spectra have several labels has a row for each.",
        """(SELECT sample, label, lineage, count(*) AS spectra, count(poor) AS poor_spectra
            FROM spectra WHERE sample IS NOT NULL GROUP BY ALL)""",
        {
            "sample": "One strain, animal, bone or Bruker spot.",
            "label": "The label of its spectra, or null.",
            "lineage": "As in labels.",
            "spectra": "Its replicates.",
            "poor_spectra": "Those of them that are too bad to use.",
        },
    ),
    "labels": View(
        "A row for each label that a spectrum has.",
        """(SELECT label, lineage, count(*) AS spectra, count(poor) AS poor_spectra,
                count(DISTINCT sample) + count(*) - count(sample) AS samples
            FROM spectra WHERE label IS NOT NULL GROUP BY ALL)""",
        {
            "label": "As the user gave it.",
            "lineage": "Its ancestors, highest first, with ; between, or null."
            " If none were given, a binomial has its genus.",
            "samples": "Its samples. A spectrum without a sample counts as one.",
            "spectra": "Its spectra.",
            "poor_spectra": "Those of them that are too bad to use.",
        },
    ),
    "attributes": View(
        "A row for each spectrum and each other column of the labels table that is filled for it.",
        "stored_attributes",
        {
            "spectrum_id": _SPECTRUM_ID,
            "attribute": "The column's heading.",
            "value": "The cell, as text.",
        },
    ),
    "background": View(
        "The masses that were found to be this library's own background.",
        "stored_background",
        {"mz": "Calibrated m/z.", "share": "The share of spectra that hold it, from 0 to 1."},
    ),
    "contaminants": View(
        "A row for each mass of each contaminant that was found in this library, and removed.",
        """(SELECT contaminant, share, unnest(mz) AS mz, unnest(occurrence) AS occurrence FROM (
            SELECT *, row_number() OVER (ORDER BY share DESC, mz) AS contaminant
            FROM stored_contaminants))""",
        {
            "contaminant": "The number of its family of peaks, from 1 for the commonest.",
            "share": "The share of spectra that hold the family, from 0 to 1.",
            "mz": "Calibrated m/z.",
            "occurrence": "The share of those spectra that show this mass.",
        },
    ),
    "clusters": View(
        "A row for each cluster or label: the entries of the library.",
        """stored_clusters
        LEFT JOIN (FROM stored_identifications WHERE rank = 1) USING (cluster_id)""",
        {
            "cluster_id": "The cluster's number: the entry that a search reports.",
            "size": "Its spectra.",
            "label": "The user's label, or null.",
            "accession": "The protein that its consensus was identified as, or null.",
            "is_noise": "Whether it is held together by contaminants.",
            "description": "That protein's description.",
            "expect": "That identification's expect value.",
        },
    ),
    "consensus_peaks": View(
        "A row for each peak of each cluster's consensus spectrum.",
        """(SELECT cluster_id, size, unnest(mz) AS mz, unnest(mz_sd) AS sd, unnest(rank) AS rank,
                   unnest(intensity) AS intensity, unnest(spectra) AS spectra
            FROM stored_clusters)""",
        {
            "cluster_id": _CLUSTER_ID,
            "mz": "The mean calibrated m/z.",
            "mz_sd": (
                "CASE WHEN spectra > 1 THEN sd END",
                "Its standard deviation; null from one spectrum.",
            ),
            "intensity": "Its mean height where it occurs, in percent of the tallest peak.",
            "rank": "From 1, by how often it is taller than the other peaks.",
            "occurrence": ("spectra / size", "The share of the spectra that hold it, up to 1."),
        },
    ),
    "proteins": View(
        "The proteins of the FASTA files that the library was built with.",
        with_charged_groups("stored_proteins"),
        {
            "accession": "From the FASTA header.",
            "description": "The rest of the header.",
            "sequence": "In one-letter code.",
            "mass": (mass_sql(), "The average mass of the unmodified chain, in daltons."),
            "pi": (pi_sql(), "Its isoelectric point, by Bjellqvist's pK values."),
        },
    ),
    "identifications": View(
        "A row for each protein that PMF identified in a consensus spectrum.",
        "stored_identifications",
        {
            "cluster_id": _CLUSTER_ID,
            "rank": "From 1, for the best.",
            "accession": "The protein.",
            "description": "From its FASTA header.",
            "protein_group": "The best of the proteins that explain these same peaks.",
            "score": "-10 log10 of the chance that a random protein matches as well.",
            "expect": "How many proteins of the database would, by chance.",
            "matched_peaks": "The peaks that the search matched.",
            "coverage": "The share of the sequence in matched peptides, from 0 to 1.",
        },
    ),
    "peptides": View(
        "The matched and unmatched peptides of each identified consensus, within its mass range.",
        "stored_peptides",
        {
            "cluster_id": _CLUSTER_ID,
            "accession": "The protein.",
            "sequence": "In one-letter code.",
            "missed_cleavages": "The enzyme's sites inside it.",
            "matched": ("rank IS NOT NULL", "Whether a consensus peak has its mass."),
            "rank": "That peak's rank, or null.",
            "modifications": "Its variable modifications, or null.",
            "first_residue": "Where it starts in the protein, from 1.",
            "last_residue": "Where it ends.",
            "residue_before": "The residue before it, or - at the protein's start.",
            "residue_after": "The residue after it, or - at the protein's end.",
            "peptide_mz": "Its [M+H]+.",
            "mz": "The peak's m/z, as in consensus_peaks, or null.",
            "error_ppm": "The peak's error, after any recalibration on the protein.",
            "hydrophobicity": "The mean of its residues on Kyte and Doolittle's scale.",
            "hydrophobicity_gradient": "The slope of that scale, for each residue from N to C.",
        },
    ),
    "peptide_residues": View(
        "A row for each residue of each row of peptides.",
        """(SELECT *, residue_before || sequence || residue_after AS flanked,
                   unnest(range(1, len(sequence) + 1)) AS position FROM peptides)""",
        {
            **_OF_A_PEPTIDE,
            "position": "In the peptide, from 1.",
            "from_c_terminus": ("len(sequence) - position", "0 for the last residue."),
            "residue": ("sequence[position]", "In one-letter code."),
            "residue_before": ("flanked[position]", "Its neighbour in the protein, or -."),
            "residue_after": ("flanked[position + 2]", "Its other neighbour, or -."),
        },
    ),
    "missed_sites": View(
        "A row for each K and R that is left uncut inside a row of peptides.",
        "peptide_residues WHERE residue IN ('K', 'R') AND from_c_terminus > 0",
        {
            **_OF_A_PEPTIDE,
            "position": "In the peptide, from 1.",
            "residue": "K or R.",
            "residue_before": "Its neighbour on the N-terminal side.",
            "residue_after": "Its neighbour across the uncut bond.",
            "pattern": (
                """CASE WHEN residue_after = 'P' THEN 4
                WHEN regexp_matches(residue_before || residue_after, '[^RK][RKH]') THEN 3
                WHEN regexp_matches(residue_before || residue_after, '[DE][^RK]|[^RK][DE]') THEN 2
                WHEN regexp_matches(residue_before || residue_after, '[WYF][^RK]|[^RK][WYF]') THEN 1
                END""",
                "The highest-numbered pattern that fits, or null. 1: beside W, Y or F."
                " 2: beside D or E. 3: before R, K or H. 4: before P.",
            ),
        },
    ),
    "coverage": View(
        "A row for each identified protein of each cluster, with what its peptides cover.",
        """(SELECT cluster_id, accession, count(DISTINCT sequence) AS peptides,
                count(DISTINCT sequence) FILTER (matched) AS matched_peptides,
                len(list_distinct(flatten(list(range(first_residue, last_residue + 1))
                    FILTER (matched)))) AS covered
            FROM peptides GROUP BY ALL)
        JOIN (SELECT accession, max(len(sequence)) AS residues FROM proteins GROUP BY ALL)
        USING (accession)""",
        {
            "cluster_id": _CLUSTER_ID,
            "accession": "The protein.",
            "residues": "Its length.",
            "peptides": "Its sequences in peptides.",
            "matched_peptides": "Those of them that have a peak.",
            "coverage": ("covered / residues", "The share of its residues in those, up to 1."),
        },
    ),
    "ions": View(
        "A row for each cluster whose spectra have a precursor.",
        """(SELECT cluster_id, median(precursor_mz) AS precursor_mz, max(charge) AS charge,
                median(retention_time) AS retention_time
            FROM spectra WHERE precursor_mz IS NOT NULL GROUP BY ALL)
        JOIN stored_clusters USING (cluster_id)""",
        {
            "cluster_id": _CLUSTER_ID,
            "label": "Its peptide as ProForma, the user's label, or null.",
            "precursor_mz": "The median of its spectra's.",
            "charge": "Or null.",
            "retention_time": "The median in seconds, or null.",
        },
    ),
    "fragments": View(
        "A row for each consensus peak of an MS/MS library that is an a, b or y ion.",
        "stored_fragments",
        {
            "cluster_id": _CLUSTER_ID,
            "mz": "As in consensus_peaks.",
            "series": "a, b or y.",
            "number": "Its residues.",
            "charge": "The fragment's.",
            "ion_mz": "Its calculated m/z.",
        },
    ),
    "spots": View(
        "A row for each spectrum of each gel spot, and one for a spot that has none.",
        """stored_spots LEFT JOIN stored_spot_spectra USING (spectrum)
        LEFT JOIN stored_spot_map USING (gel_set, gel, spot)""",
        {
            "spectrum": "As the spot table names it, after its plate if the name repeats; or null.",
            "gel_set": "The replicate gels of one sample.",
            "gel": "Its name within the set.",
            "spot": "Its name on the gel.",
            "x": "In the table's units, or null.",
            "y": "From the top.",
            "volume": "The whole spot's, repeated for each of its spectra, or null.",
            "cluster_id": "The spot's cluster, or null.",
            "inferred": ("inferred_from IS NOT NULL", "Whether that comes from other spots."),
            "inferred_from": "enclosed, replicate, other set, or null.",
            "spectrum_id": "The spectrum of that name, or null if there is none.",
            "region_x": "The corners of the spot's Voronoi region.",
            "region_y": "See region_x.",
        },
    ),
    "gels": View(
        "A row for each gel.",
        """(SELECT gel_set, gel, count(DISTINCT spot) AS spots, count(spectrum_id) AS spectra,
                count(DISTINCT spot) FILTER (spectrum_id IS NOT NULL) AS measured,
                count(DISTINCT spot) FILTER (cluster_id IS NOT NULL) AS assigned,
                count(DISTINCT spot) FILTER (inferred) AS inferred
            FROM spots GROUP BY ALL)""",
        {
            "gel_set": "As in spots.",
            "gel": "As in spots.",
            "spots": "Its spots.",
            "spectra": "Their spectra.",
            "measured": "The spots that have a spectrum.",
            "assigned": "The spots that have a cluster.",
            "inferred": "Those of them whose cluster comes from other spots.",
        },
    ),
    "gel_noise": View(
        "The masses that were removed because their cluster was spread over the gel.",
        "stored_gel_noise",
        {
            "mz": "Calibrated m/z.",
            "round": "The round of clustering that showed it, from 1.",
            "spots": "The spots of that cluster.",
            "spread": "The share of the gel that they enclose.",
            "share": "The share of all spectra that held the mass.",
        },
    ),
    "jobs": View(
        "A row for each job that changed the library.",
        "stored_jobs",
        {
            "job_id": "Jobs are numbered in the order that they ran.",
            "job": "Such as ingest, label, spots, remove, clean, cluster, identify or map.",
            "inputs": "The files, or the earlier jobs, that it worked from, as JSON.",
            "parameters": "Its settings, as JSON.",
            "counts": "What it did, as JSON.",
            "version": "The release of speclib that ran it.",
            "started": "In UTC.",
            "seconds": "How long it took.",
        },
    ),
}
for _name, (_about, _columns) in RESULTS.items():
    _comments = {column: (f'"{column}"', comment) for column, (_, comment) in _columns.items()}
    VIEWS[_name] = View(
        _about, f"stored_{_name}", {"analysis": "The name that it was stored under.", **_comments}
    )


def create_views(db: DuckDBPyConnection, temporary: bool = False) -> None:
    """Make all of our views afresh. Temporary ones hide the stored ones from this connection."""
    kind, place = ("TEMPORARY VIEW", "temp.main.") if temporary else ("VIEW", "")
    db.begin()
    for name, view in VIEWS.items():
        columns = {
            column: (column, about) if isinstance(about, str) else about
            for column, about in view.columns.items()
        }
        select = ", ".join(f'{sql} AS "{column}"' for column, (sql, _) in columns.items())
        db.execute(f"CREATE OR REPLACE {kind} {name} AS SELECT {select} FROM {view.source}")
        db.execute(f"COMMENT ON VIEW {place}{name} IS {quoted(view.about)}")
        for column, (_, comment) in columns.items():
            db.execute(f'COMMENT ON COLUMN {place}{name}."{column}" IS {quoted(comment)}')
    db.commit()


def quoted(text: str) -> str:
    """Return the text as a string literal, for the statements that take no parameters."""
    return "'" + text.replace("'", "''") + "'"
