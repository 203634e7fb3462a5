family: generalized_exponential
alpha: 2
lam: 1
