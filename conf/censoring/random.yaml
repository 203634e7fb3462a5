scheme: random
censored: 0.3
