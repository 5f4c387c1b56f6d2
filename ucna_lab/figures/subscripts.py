"""Finds the symbols, like r_u, that are written with a subscript."""

import re

_SUBSCRIPT = re.compile(
    r"(?<![\w/-])([A-Za-zα-ωΛ])_([A-Za-z0-9])(?![\w-])|(?<=/)([A-Za-zα-ωΛ])_(\w)\b"
)


def split_subscripts(text: str) -> list[str | tuple[str, str]]:
    """Text, with each symbol like r_u as a pair of letter and subscript."""
    parts: list[str | tuple[str, str]] = []
    end = 0
    for match in _SUBSCRIPT.finditer(text):
        parts += [text[end : match.start()], (match[1] or match[3], match[2] or match[4])]
        end = match.end()
    return [part for part in (*parts, text[end:]) if part]
