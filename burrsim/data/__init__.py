"""Real data sets, from the files and objects that people have.

A source becomes a `Table` of text (`sources`), its columns are given roles (`roles`), and their
values become `LifeData` (`layouts`). Each step notes what it assumed, and refuses to guess where
two readings would give different data.
"""
