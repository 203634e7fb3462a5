scheme: progressive
pattern: even
censored: 0.3
