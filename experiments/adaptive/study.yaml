name: adaptive
description: A present-day paper. A formula family under adaptive progressive censoring
seed: 1
replicates: 1000
families:
  Nadarajah-Haghighi: {survival: exp(1 - (1 + lam*x)^alpha)}
model: {family: Nadarajah-Haghighi, alpha: 0.5, lam: 1.5}
censoring: {scheme: adaptive_progressive, censored: 0.25, time: 2}
targets: [alpha, lam, reliability@0.5, hazard@0.5]
estimators:
  ML: {method: mle, interval: [wald, bootstrap_p]}
  Bayes:
    method: bayes
    prior: {alpha: {shape: 2, rate: 4}, lam: {shape: 3, rate: 2}}
    loss: [squared, {name: linex, a: 1}, {name: entropy, q: 1}]
    interval: hpd
grid:
  n: [40, 60, 80]
  censoring.pattern: [early, middle, late]
table: {style: paper}
