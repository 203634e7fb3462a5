name: adaptive
description: A present-day paper. A formula family under adaptive progressive censoring
seed: 1
replicates: 1000
families:
  Chen: {survival: exp(lam * (1 - exp(x^beta)))}
model: {family: Chen, lam: 0.5, beta: 0.8}
censoring: {scheme: adaptive_progressive, censored: 0.25, time: 0.8}
targets: [lam, beta, reliability@0.5, hazard@0.5]
estimators:
  ML: {method: mle, interval: [wald, bootstrap_p]}
  Bayes:
    method: bayes
    prior: {lam: {shape: 2, rate: 4}, beta: {shape: 2, rate: 2.5}}
    loss: [squared, {name: linex, a: 1}, {name: entropy, q: 1}]
    interval: hpd
grid:
  n: [40, 60, 80]
  censoring.pattern: [early, middle, late]
table: {style: paper}
