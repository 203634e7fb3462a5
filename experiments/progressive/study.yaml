name: progressive
description: Six estimators of k and R(1) under progressive censoring (Tables 3 and 4)
seed: 1
replicates: 20000
model: {family: burr12, c: 3, k: 0.5243, estimate: [k]}
targets: [k, reliability@1]
estimators:
  ML: {method: mle}
  UMVU: {method: umvu}
  AD: {method: bayes, prior: {k: {shape: 1, rate: 2}}, loss: absolute}
  LN: {method: bayes, prior: {k: {shape: 1, rate: 2}}, loss: log}
  EAD: {method: empirical_bayes, loss: absolute}
  ELN: {method: empirical_bayes, loss: log}
cases:  # the paper's Table 2
  - label: 1
    n: 20
    censoring: {scheme: progressive, removals: [0, 2, 1, 0, 1, 1, 2, 0, 0, 3]}
  - label: 2
    n: 30
    censoring:
      scheme: progressive
      removals: [0, 1, 0, 0, 0, 0, 2, 0, 0, 0, 2, 0, 0, 3, 0, 0, 1, 0, 0, 1]
  - label: 3
    n: 40
    censoring:
      scheme: progressive
      removals: [1, 0, 2, 0, 0, 1, 0, 2, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0,
                 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]
table: {measure: [mse, mse_exact], rows: [target, case, measure], columns: [estimator]}
published:
  file: published.csv
  replicates: 5000
  tables: {3: "target=k;c=3;k=0.5243"}
  amended: Our k is fixed. The text draws one for each replicate, as progressive/redrawn does.
