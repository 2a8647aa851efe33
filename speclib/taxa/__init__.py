"""Related organisms, whose fingerprints share most of their peaks.

`vectors` and `discriminant` score a spectrum against each label. `trials` leaves out samples and
labels, `limits` learns from that what the scores mean, and `model` puts the two together.
`answers` and `mixtures` name a query. `lineages` knows the labels' ancestors.

Without labels, `bundles` and `pairs` compare spectra and samples, `dereplication` clusters them,
`dendrogram` makes their tree, and `columns` their peak matrix.
"""
