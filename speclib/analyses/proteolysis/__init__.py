"""The activity of peptidases, from the intensities of peptides (Kluge 2011, chapter 4).

`api` has the public functions. `peptidomes` reads the tables of peptides, and `figures` draws.

- Exopeptidases: `trimming` is the model, `posterior` scores rates against the readings, and
  `sampling` draws from it. `exo` makes the rows of rates. `simulation` makes readings with known
  rates.
- Their comparison: `contrasts` fits all samples together, with the limits from `detection`, or
  `rate_tables` reads earlier rates. `rate_changes` tests each rate, `prediction` classifies the
  samples, and `groups` makes the rows.
- Endopeptidases: `specificity_tables` reads what each one cuts, and `specificity` scores bonds by
  it. `courses` reads the runs, helped by `run_names`. `digestion` gives the amounts, `kinetics`
  models their readings, and `fitting` finds the best fit. `intervals` and `misfit` say how sure and
  how good it is. `endo` makes the rows, and `activity_ratios` compares groups.
"""
