name: posterior
seed: 1
model: {family: burr12, c: 4, k: 2}
n: 30
censoring: {scheme: type2, r: 21}
estimators:
  B: {method: bayes, prior: {c: {shape: 2, rate: 0.5}, k: {shape: 2, rate: 1}}}
