name: mixture
description: Bayes estimates of a two-component mixture (Tables 1 and 2), under two stopping rules
seed: 1
replicates: 5000
model: {family: burr12_mixture, c: 1}
targets: [k1, k2, p1]
estimators:
  jeffreys: {method: bayes, prior: jeffreys}
grid:
  model.p: [[0.4, 0.6], [0.6, 0.4]]
  n: [50, 100, 150, 250]
# The print matches the midway rule, and the text describes a fixed T.
cases:
  - {label: midway, model.k: [3, 9], censoring: &midway {scheme: type2, censored: 0.1, stop: midway}}
  - {label: fixed T, model.k: [3, 9], censoring: &fixed {scheme: type1, censored: 0.1}}
  - {label: midway, model.k: [3, 9], censoring: {<<: *midway, censored: 0.2}}
  - {label: fixed T, model.k: [3, 9], censoring: {<<: *fixed, censored: 0.2}}
  - label: midway
    model.k: [0.5, 1.5]
    censoring: *midway
    estimators: &more
      uniform: {method: bayes, prior: uniform}
      # The paper does not state its gamma prior. This one is our choice.
      gamma 1/0.5: {method: bayes, prior: {k: {shape: 1, rate: 0.5}}}
  - {label: fixed T, model.k: [0.5, 1.5], censoring: *fixed, estimators: *more}
table:
  measure: [mean, sd]
  rows: [model.k, case, censoring.censored, estimator, model.p, n]
  columns: [target, measure]
published:
  file: published.csv
  replicates: 1000  # assumed, as the paper does not say
  tables: {1: "case=midway;k1=3;k2=9", 2: "case=midway;k1=0.5;k2=1.5"}
  amended: Our tests stop midway between two lifetimes, and the text's at a fixed time.
  stated: case=fixed T
