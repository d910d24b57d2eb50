"""Reads tables and other text files as spreadsheets and people save them."""

from sigplug.tables.guns import read_gun_table
from sigplug.tables.table import Column, Table, read_table
from sigplug.tables.text import read_text

__all__ = ["Column", "Table", "read_gun_table", "read_table", "read_text"]
