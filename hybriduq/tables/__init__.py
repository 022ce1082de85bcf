"""Tables of numbers, read as people save them and written so that text stays text."""

from hybriduq.tables.reading import read_table
from hybriduq.tables.writing import write_table

__all__ = ["read_table", "write_table"]
