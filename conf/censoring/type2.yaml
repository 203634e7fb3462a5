scheme: type2
censored: 0.3
