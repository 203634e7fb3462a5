scheme: progressive_binomial
censored: 0.3
p: 0.2
