"""From a store's tallies to measures, each with its Monte Carlo standard error."""
