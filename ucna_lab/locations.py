"""Where the product's own files are, whether it is installed or runs from a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent

IMPORT_ROOT = _PACKAGE.parent
"""The folder that holds `ucna_lab`. Child processes start there, away from the user's modules."""

ASSETS = (_PACKAGE if (_PACKAGE / "assets").is_dir() else IMPORT_ROOT) / "assets"

MANUAL = _PACKAGE / "manual"
"""The site that `make docs` builds. A wheel holds it if it was built before the wheel."""
