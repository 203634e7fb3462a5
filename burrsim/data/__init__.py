"""Real data sets, from the files and objects that people have.

A source becomes a `Table` of text (`sources`), its columns are given roles (`roles`), and their
values become `LifeData` (`layouts`). Each step notes what it assumed. Where two readings would
give different data it raises a `Question`, whose answers are tried before they are offered.
"""
