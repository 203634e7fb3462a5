family: exponentiated_weibull
alpha: 2
beta: 1.5
lam: 1
