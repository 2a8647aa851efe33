"""Questions that people ask of a library. The manual and the SQL console show the same."""

COOKBOOK = {
    "Which proteins are seen most often?": """\
SELECT accession, description, sum(size) AS spectra
FROM clusters WHERE accession IS NOT NULL
GROUP BY ALL ORDER BY spectra DESC, accession LIMIT 20""",
    "Which large clusters does no database explain?": """\
SELECT cluster_id, size FROM clusters
WHERE accession IS NULL AND NOT is_noise ORDER BY size DESC, cluster_id LIMIT 20""",
    "What was removed as noise?": """\
SELECT noise, count(*) AS peaks FROM peaks
WHERE noise IS NOT NULL GROUP BY noise ORDER BY peaks DESC""",
    "How far off was each file before calibration?": """\
SELECT source, count(*) AS spectra, median(1e6 * (1 - mz_slope - mz_offset / 2000)) AS ppm_at_2000
FROM spectra WHERE calibrated GROUP BY source ORDER BY source""",
    "Which entries have a peak near m/z 1500?": """\
SELECT cluster_id, accession, mz, occurrence
FROM consensus_peaks JOIN clusters USING (cluster_id)
WHERE abs(mz - 1500) < 5 ORDER BY occurrence DESC, mz""",
    "Which peptide shows each protein best?": """\
SELECT accession, arg_min(sequence, rank) AS peptide, arg_min(mz, rank) AS mz
FROM peptides WHERE matched GROUP BY accession ORDER BY accession""",
    "Which strong, steady peaks have no peptide?": """\
SELECT cluster_id, accession, mz, rank
FROM consensus_peaks JOIN clusters USING (cluster_id) ANTI JOIN peptides USING (cluster_id, rank)
WHERE accession IS NOT NULL AND rank <= 5 AND occurrence > 0.7 ORDER BY cluster_id, rank""",
    "Are peptides that end in R seen more often than those in K?": """\
SELECT sequence[-1] AS last, count(*) AS peptides, avg(matched::INT) AS seen
FROM peptides WHERE last IN ('K', 'R') AND missed_cleavages = 0 GROUP BY last ORDER BY last""",
    "How complete is the digestion?": """\
SELECT missed_cleavages, count_if(matched) AS peptides, avg(matched::INT) AS seen
FROM peptides GROUP BY ALL ORDER BY missed_cleavages""",
    "Before which residues does trypsin fail?": """\
SELECT residue_after, count(*) AS sites, avg(matched::INT) AS seen
FROM missed_sites GROUP BY ALL ORDER BY seen DESC, residue_after""",
    "How often is methionine oxidised?": """\
SELECT count(*) AS peptides, avg((coalesce(modifications, '') LIKE '%Oxidation%')::INT) AS oxidised
FROM peptides WHERE matched AND contains(sequence, 'M')""",
    "How does the mass error change with mass?": """\
SELECT 500 * floor(mz / 500) AS from_mz, count(*) AS peptides, median(error_ppm) AS median_ppm,
    stddev(error_ppm) AS sd_ppm
FROM peptides WHERE matched GROUP BY ALL ORDER BY from_mz""",
    "Which proteins are best covered?": """\
SELECT accession, residues, matched_peptides, coverage FROM coverage
ORDER BY coverage DESC, accession LIMIT 20""",
}
