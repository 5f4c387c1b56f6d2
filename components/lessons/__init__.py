"""Guided lessons: their file format, how their goals are judged, and the ones built in."""
