scheme: hybrid2
censored: 0.3
time: 1
