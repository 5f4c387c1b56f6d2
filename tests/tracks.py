"""The requests of a drag, and the reading of their replies."""

import base64

import numpy as np


def unpacked(value):
    if isinstance(value, list):
        return [unpacked(each) for each in value]
    if not isinstance(value, dict):
        return value
    if "halves" in value:
        halves = np.frombuffer(base64.b64decode(value["halves"]), "<f2")
        return (halves.astype(float) * value["scale"]).tolist()
    if "differences" in value:
        return np.cumsum(value["differences"]).tolist()
    return {key: unpacked(each) for key, each in value.items()}


def passing(client, part, view, path="", **others):
    """The frame of one view, as a drag gets it."""
    asked = {"path": path, "part": part, "view": view, "edits": [{}]} | others
    return unpacked(client.post("/track", json=asked).json["frames"][0])
