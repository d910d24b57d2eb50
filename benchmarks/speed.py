"""Measures every row of docs/speed.md beside its baseline, and prints the tables. It needs an idle machine.

usage: speed.py [estimation] [pace] [large-shot] [line]
"""

import sys

import estimation
import large_shot
import line
import vessel_pace

TABLES = {
    "estimation": (estimation.HEADINGS, estimation.rows),
    "pace": (vessel_pace.HEADINGS, vessel_pace.rows),
    "large-shot": (large_shot.HEADING, large_shot.rows),
    "line": (line.HEADINGS, line.rows),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TABLES:
        headings, rows = TABLES[name]
        for row in (headings, ["---"] * len(headings), *rows()):
            print(f"| {' | '.join(cell if isinstance(cell, str) else f'{cell:.2f}' for cell in row)} |")
        print(flush=True)
