scheme: type1
censored: 0.3
