family: burr12_mixture
c: 1
k: [3, 9]
p: [0.4, 0.6]
