"""Plotly figures as plain dicts, which cost a hundredth of what `go.Figure` does."""
