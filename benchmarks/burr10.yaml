name: burr10
seed: 1
model: {family: burr10, alpha: 2, lam: 1}
n: 30
censoring: {scheme: type2, r: 21}
estimators:
  ML: {method: mle}
