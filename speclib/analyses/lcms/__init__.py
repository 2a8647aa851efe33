"""LC-MS runs: their features, their alignment, and what differs (Kluge 2011, chapters 2 and 3).

`api` has the public functions. The work of each lies in these files:

- features: `runs` reads the files, `features` finds the features, `feature_rows` lists them.
- align: `feature_tables` reads features that were found before. `alignment` corrects times with
  `retention` and matches features with `grouping`. `alignment_rows` lists the result.
- select, whose function is in `select_api`: `matrices` reads intensities by sample, `scales` takes
  their logarithms, and `design` chooses and normalises the samples. `contrasts` tests abundance and
  `presence`, `forest` ranks, `selection` lists the result, and `selection_figure` draws it.
- decompose: `decomposition` lists the formulas of a mass.

`figures` draws the results, and `simulation` makes runs with known answers.
"""
