scheme: partly_grouped
times: [1, 2]
