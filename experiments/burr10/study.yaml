name: burr10
description: Bias, MSE and coverage of the Burr X MLE in small samples
seed: 1
replicates: 5000
model: {family: burr10, lam: 1}
estimators:
  Wald: {method: mle, interval: wald}
  log-Wald: {method: mle, interval: log_wald}
grid:
  model.alpha: [0.5, 1, 2.5]
  n: [10, 20, 30, 50, 100]
table:
  measure: [bias, mse, coverage, width]
  rows: [target, model.alpha, n, estimator]
  columns: [measure]
