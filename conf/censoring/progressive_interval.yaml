scheme: progressive_interval
times: [0.5, 1, 2]
shares: [0.2, 0.2]
