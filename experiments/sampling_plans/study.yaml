name: sampling_plans
description: The Bayes estimates of k and R(3) under five sampling plans
seed: 1
replicates: 10000
model: {family: burr12, c: 2, estimate: [k]}
targets: [k, reliability@3]
estimators:
  Bayes: {method: bayes, prior: {k: {shape: 2}}}
grid:
  n: [10, 20, 30, 40]
# Labels are the paper's plans. It does not state plan 4's r: here r = round(n F(2)), so the share
# censored is S(2) = 5^-k.
cases:
  - {label: 1, <<: &first {model.k: 0.6414, estimators.Bayes.prior.k.rate: 3}}
  - {label: 2, <<: *first, censoring: &type1 {scheme: type1, time: 2}}
  - {label: 3, <<: *first, censoring: &partly {scheme: partly_grouped, times: [2, 5]}}
  - {label: 4, <<: *first, censoring: {scheme: type2, censored: 0.3562}}
  - {label: 5, <<: *first, censoring: &grouped {scheme: grouped, times: [2, 5]}}
  - {label: 1, <<: &second {model.k: 0.3417, estimators.Bayes.prior.k.rate: 6}}
  - {label: 2, <<: *second, censoring: *type1}
  - {label: 3, <<: *second, censoring: *partly}
  - {label: 4, <<: *second, censoring: {scheme: type2, censored: 0.577}}
  - {label: 5, <<: *second, censoring: *grouped}
table: {measure: [mean, mse], rows: [target, model.k, n, measure], columns: [case]}
