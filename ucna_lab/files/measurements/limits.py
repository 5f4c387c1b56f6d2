"""How much may be read, and the refusals past that."""

from solvers.errors import InputError

MOST_BYTES = 50 * 10**6
MOST_CELLS = 5 * 10**6


def check_bytes(size: int, what: str = "The file is") -> None:
    if size > MOST_BYTES:
        raise InputError(f"{what} over the limit of {MOST_BYTES // 10**6} MB.")


def check_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(
            f"The file has more than the limit of {MOST_CELLS // 10**6} million cells."
        )
