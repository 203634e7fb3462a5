family: burr10
alpha: 2
lam: 1
