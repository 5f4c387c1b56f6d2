"""Many scenarios at once: sweeps along one parameter and maps over two."""
