"""The UCNA Lab web application. `python app.py` or `gunicorn app:server` serves it."""

import sys

if __name__ == "__main__":
    from ucna_lab.cli import main

    main(["serve", *sys.argv[1:]])
else:
    from ucna_lab.wsgi import app, server

    __all__ = ["app", "server"]
