name: type2_bayes
description: The MLE and the posterior means of (c, k) under eight priors and type II censoring
seed: 1
replicates: 1000
model: {family: burr12, c: 4, k: 2}
censoring: {scheme: type2}
grid:
  n: [10, 15, 20, 25, 30, 35]
  censoring.censored: [0.5, 0.3, 0]
# A label is the paper's alpha/beta/gamma/delta: c ~ Gamma(beta + 1, rate alpha), and
# k | c ~ Gamma(gamma + 1, rate delta c). NIP is 1/(kc).
estimators:
  ML: {method: mle, interval: log_wald}
  1/-1/-1/1:
    method: bayes
    prior: {c: {shape: 0, rate: 1}, k: {shape: 0, rate: 1, rate_times_c: true}}
  1/-1/7/5:
    method: bayes
    prior: {c: {shape: 0, rate: 1}, k: {shape: 8, rate: 5, rate_times_c: true}}
  1/-1/9/8:
    method: bayes
    prior: {c: {shape: 0, rate: 1}, k: {shape: 10, rate: 8, rate_times_c: true}}
  3/-1/7/1:
    method: bayes
    prior: {c: {shape: 0, rate: 3}, k: {shape: 8, rate: 1, rate_times_c: true}}
  5/7/-1/1:
    method: bayes
    prior: {c: {shape: 8, rate: 5}, k: {shape: 0, rate: 1, rate_times_c: true}}
  8/9/-1/1:
    method: bayes
    prior: {c: {shape: 10, rate: 8}, k: {shape: 0, rate: 1, rate_times_c: true}}
  1/7/-1/3:
    method: bayes
    prior: {c: {shape: 8, rate: 1}, k: {shape: 0, rate: 3, rate_times_c: true}}
  NIP: {method: bayes, prior: jeffreys}
  NIP by Lindley: {method: lindley, prior: jeffreys}
table: {measure: [bias, mse], rows: [target, n, censoring.censored, estimator], columns: [measure]}
