"""The activity of peptidases, from the intensities of peptides (Kluge 2011, chapter 4).

`api` has the public functions. `peptidomes` reads the tables of peptides, and `figures` draws.

- Exopeptidases: `trimming` is the model, `posterior` scores rates against the readings, and
  `sampling` draws from it. `exo` makes the rows of rates, and `groups` compares groups of samples.
  `simulation` makes readings with known rates.
- Endopeptidases: `specificity_tables` reads what each one cuts, and `specificity` scores bonds by
  it. `digestion` is the model, `fitting` fits it to a time course, and `endo` makes the rows.
"""
