"""The web server around the pages: starting it, its routes and its limits."""
