name: dask
address: null  # of a running scheduler; without one a local cluster is started
