name: mixture
seed: 1
model: {family: burr12_mixture, c: 1, k: [3, 9], p: [0.4, 0.6]}
n: 30
censoring: {scheme: type2, r: 21}
targets: [k1, k2, p1]
estimators:
  B: {method: bayes, prior: {k: {shape: 1, rate: 0.2}}}
