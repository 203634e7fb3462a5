name: mle
seed: 1
model: {family: burr12, c: 4, k: 2}
n: 30
censoring: {scheme: type2, r: 21}
estimators:
  ML: {method: mle}
