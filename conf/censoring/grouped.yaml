scheme: grouped
times: [0.5, 1, 2]
