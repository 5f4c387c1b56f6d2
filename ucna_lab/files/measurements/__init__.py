"""Reads measurements of single cells from the files that labs save.

`table.read_table` reads any form to columns of numbers. `cells` makes a snapshot of them.
"""
