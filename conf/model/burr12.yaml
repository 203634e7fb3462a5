family: burr12
c: 4
k: 2
