family: gamma
shape: 2
scale: 1
