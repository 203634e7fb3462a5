family: burr3
c: 4
k: 2
