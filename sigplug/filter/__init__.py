"""Runs a stage or a deck between standard input and standard output."""

from sigplug.filter.command import main

__all__ = ["main"]
