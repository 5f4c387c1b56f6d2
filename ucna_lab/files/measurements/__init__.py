"""Reads one value for each cell from the files that labs save."""
