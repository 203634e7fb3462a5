name: type2_bayes_known_c
description: The estimates of k with c known, under the priors of Table 4
seed: 1
replicates: 5000
model: {family: burr12, c: 4, k: 2, estimate: [k]}
censoring: {scheme: type2}
grid:
  n: [10, 15, 20, 25, 30, 35]
  censoring.censored: [0.5, 0.3, 0]
estimators:  # labelled gamma/delta
  ML: {method: mle}
  5/2: {method: bayes, prior: {k: {shape: 6, rate: 2, rate_times_c: true}}}
  5/3: {method: bayes, prior: {k: {shape: 6, rate: 3, rate_times_c: true}}}
  6/2: {method: bayes, prior: {k: {shape: 7, rate: 2, rate_times_c: true}}}
  6/3: {method: bayes, prior: {k: {shape: 7, rate: 3, rate_times_c: true}}}
  NIP: {method: bayes, prior: jeffreys}
