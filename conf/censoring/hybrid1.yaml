scheme: hybrid1
censored: 0.3
time: 1
