scheme: progressive_hybrid
pattern: even
censored: 0.3
time: 1
