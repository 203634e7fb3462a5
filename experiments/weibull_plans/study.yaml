name: weibull_plans
description: Ng, Chan and Balakrishnan (2002), Table 2. Weibull MLEs under 24 removal plans
seed: 1
replicates: 20000
model: {family: weibull, shape: 1, scale: 1}
censoring: {scheme: progressive}
targets: [{mu: log(scale)}, {sigma: 1/shape}]
cases:
  - {n: 15, censoring.removals: "(0*4, 10)"}
  - {n: 15, censoring.removals: "(10, 0*4)"}
  - {n: 15, censoring.removals: "(0*2, 10, 0*2)"}
  - {n: 15, censoring.removals: "(0*5, 9)"}
  - {n: 15, censoring.removals: "(9, 0*5)"}
  - {n: 15, censoring.removals: "(0, 9, 0*4)"}
  - {n: 20, censoring.removals: "(0*5, 14)"}
  - {n: 20, censoring.removals: "(14, 0*5)"}
  - {n: 20, censoring.removals: "(0, 14, 0*4)"}
  - {n: 20, censoring.removals: "(0*9, 10)"}
  - {n: 20, censoring.removals: "(10, 0*9)"}
  - {n: 25, censoring.removals: "(0*4, 20)"}
  - {n: 25, censoring.removals: "(20, 0*4)"}
  - {n: 25, censoring.removals: "(0, 20, 0*3)"}
  - {n: 25, censoring.removals: "(0*14, 10)"}
  - {n: 25, censoring.removals: "(10, 0*14)"}
  - {n: 30, censoring.removals: "(0*2, 27)"}
  - {n: 30, censoring.removals: "(27, 0*2)"}
  - {n: 30, censoring.removals: "(0*3, 26)"}
  - {n: 30, censoring.removals: "(26, 0*3)"}
  - {n: 50, censoring.removals: "(0*19, 30)"}
  - {n: 50, censoring.removals: "(30, 0*19)"}
  - {n: 50, censoring.removals: "(0*24, 25)"}
  - {n: 50, censoring.removals: "(25, 0*24)"}
table:
  style: paper
  measure: [bias, variance]
  rows: [n, censoring.removals]
  columns: [target, measure]
published: {file: published.csv, replicates: 1000}
