name: type2_bayes_modes
description: The joint and marginal posterior modes, on the same samples
seed: 1
replicates: 1000
model: {family: burr12, c: 4, k: 2}
censoring: {scheme: type2}
estimators:
  joint: {method: posterior_mode, kind: joint}
  marginal: {method: posterior_mode, kind: marginal, prior: "${estimators.joint.prior}"}
grid:
  n: [10, 15, 20, 25, 30, 35]
  censoring.censored: [0.5, 0.3, 0]
cases:  # labelled as the priors are in study.yaml
  - label: 1/-1/-1/1
    estimators.joint.prior:
      {c: {shape: 0, rate: 1}, k: {shape: 0, rate: 1, rate_times_c: true}}
  - label: 1/-1/7/5
    estimators.joint.prior:
      {c: {shape: 0, rate: 1}, k: {shape: 8, rate: 5, rate_times_c: true}}
  - label: 1/-1/9/8
    estimators.joint.prior:
      {c: {shape: 0, rate: 1}, k: {shape: 10, rate: 8, rate_times_c: true}}
  - label: 3/-1/7/1
    estimators.joint.prior:
      {c: {shape: 0, rate: 3}, k: {shape: 8, rate: 1, rate_times_c: true}}
  - label: 5/7/-1/1
    estimators.joint.prior:
      {c: {shape: 8, rate: 5}, k: {shape: 0, rate: 1, rate_times_c: true}}
  - label: 8/9/-1/1
    estimators.joint.prior:
      {c: {shape: 10, rate: 8}, k: {shape: 0, rate: 1, rate_times_c: true}}
  - label: 1/7/-1/3
    estimators.joint.prior:
      {c: {shape: 8, rate: 1}, k: {shape: 0, rate: 3, rate_times_c: true}}
  - {label: NIP, estimators.joint.prior: jeffreys}
table: {measure: [bias, mse], rows: [target, n, censoring.censored, case], columns: [estimator, measure]}
