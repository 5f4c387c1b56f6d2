"""The dashboard: pages, controls and figures. Callbacks are thin, and the rest is pure."""
