"""Real data sets, from the files and objects that people have.

A source becomes a `Table` of text (`sources`), its columns are given roles (`roles`), and their
values become `LifeData` (`layouts`). Each step notes what it assumed, and refuses to guess where
two readings would give different data.
"""

from burrsim.data.lifedata import LifeData
from burrsim.data.options import ReadOptions
from burrsim.data.read import read_data

__all__ = ["LifeData", "ReadOptions", "read_data"]
