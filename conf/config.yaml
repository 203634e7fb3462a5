# What a study gets where it is silent. docs/studies.md describes every key.
seed: 0
replicates: 5000
keep: replicates
backend: local
censoring: complete
