"""The web application, built from the environment's settings. `ucna-lab serve` serves `server`."""

from ucna_lab.loading import lasting_imports

with lasting_imports():
    from ucna_lab.components.application import create_app
    from ucna_lab.settings import read_settings

app = create_app(read_settings())
server = app.server
