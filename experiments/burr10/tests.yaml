name: burr10_tests
description: Size and power of the Burr X tests, at the 5% level
seed: 1
replicates: 5000
model: {family: burr10}
estimators:
  LR alpha: {method: lrt, h0: {alpha: 1}}
  LR lam: {method: lrt, h0: {lam: 1}}
  LR both: {method: lrt, h0: {alpha: 1, lam: 1}}
  # These take lam as known.
  UMP greater: {method: ump, h0: {alpha: 1}, alternative: greater, fit: &known {family: burr10, estimate: [alpha]}}
  UMP less: {method: ump, h0: {alpha: 1}, alternative: less, fit: *known}
  UMPU: {method: umpu, h0: {alpha: 1}, fit: *known}
cases:
  - {model.alpha: 1, model.lam: 1}
  - {model.alpha: 0.6, model.lam: 1}
  - {model.alpha: 1.5, model.lam: 1}
  - {model.alpha: 1, model.lam: 1.3}
grid:
  n: [10, 20, 50]
table: {rows: [model.alpha, model.lam, n], columns: [estimator]}
