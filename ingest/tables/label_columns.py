"""The headings of a table of labels. The readers of spectra know one by them too."""

from speclib.ingest.tables.layout import Column

SPECTRUM = Column(
    "spectrum",
    "spectra spectrumname spectrumid specid fid file filename path folder name title"
    " sample samplename sampleid id well spot",
)
PEPTIDE = Column("peptide", "proforma peptidoform modifiedsequence modifiedpeptide sequence")
LABEL = Column(
    "label",
    "labels species organism taxon isolate strain class group category protein accession"
    f" {PEPTIDE.name} {PEPTIDE.synonyms}",
)
COLUMNS = (SPECTRUM, LABEL)

SAMPLE = Column("sample", "samplename sampleid")
LINEAGE = Column("lineage", "taxonomiclineage")
# What names the spectra where `sample` does not.
SPECTRUM_BESIDE_SAMPLE = SPECTRUM._replace(
    synonyms=" ".join(word for word in SPECTRUM.synonyms.split() if SAMPLE.rank(word) is None)
)
