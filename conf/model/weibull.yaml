family: weibull
shape: 2
scale: 1
