name: older
seed: 1
replicates: 40
plugins: [steady.py, noisy.py]
model: {family: burr12, c: 3, k: 0.5, estimate: [k]}
n: 8
censoring: {scheme: type1, time: 0.7}
targets: [k]
estimators:
  ML: {method: mle, interval: wald}
  B: {method: bayes, prior: {k: {shape: 1, rate: 2}}}
  Steady: {method: steady}
  Noisy: {method: noisy}
