"""From a study file and its overrides to checked cells."""
