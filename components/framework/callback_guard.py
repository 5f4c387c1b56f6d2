"""Refuses a callback request that fits no registered callback.

Dash itself would answer it with status 500 and write a stack trace to the log.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from dash import Dash
from flask import request
from werkzeug.exceptions import BadRequest

Dependency = Mapping[str, Any]
"""An Input, State or Output as Dash records it: an id, which may be a pattern, and a property."""

_LIST_WILDCARDS = (["ALL"], ["ALLSMALLER"])
_STREAM_KEYS = {"streamDownlink", "streamCancel", "streamConnection"}


def refuse_malformed_callbacks(app: Dash, prefix: str) -> None:
    """Callbacks are looked up on each request, so those registered later are accepted too."""

    def check() -> None:
        if request.method != "POST" or request.path != f"{prefix}_dash-update-component":
            return
        try:
            body = request.get_json()
            is_valid = _fits_callback(body, app.callback_map[body["output"]])
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            is_valid = False
        if not is_valid:
            raise BadRequest("This is not a callback of this application.")

    app.server.before_request(check)


def _fits_callback(body: Mapping[str, Any], callback: Mapping[str, Any]) -> bool:
    runs_on_server = "callback" in callback
    changed = body.get("changedPropIds", [])
    return (
        runs_on_server
        and not _STREAM_KEYS & body.keys()  # Streams need Dash's shared storage, which is off.
        and _all_fit(body.get("inputs", []), callback["inputs"])
        and _all_fit(body.get("state", []), callback["state"])
        and (callback["no_output"] or _outputs_fit(body["outputs"], callback["output"]))
        and isinstance(changed, list)
        and all(_names_an_input(name, callback["inputs"]) for name in changed)
    )


def _outputs_fit(given: Any, declared: Any) -> bool:
    if not isinstance(declared, list | tuple):
        given, declared = [given], [declared]
    return _all_fit(given, [output.to_dict() for output in declared])


def _names_an_input(name: str, inputs: Sequence[Dependency]) -> bool:
    component, _, prop = name.rpartition(".")
    given = {"id": _parse_id(component), "property": prop}
    return any(_one_fits(given, declared) for declared in inputs)


def _all_fit(given: Any, declared: Sequence[Dependency]) -> bool:
    return isinstance(given, list) and all(
        _fits(*pair) for pair in zip(given, declared, strict=True)
    )


def _fits(given: Any, declared: Dependency) -> bool:
    """A pattern with ALL or ALLSMALLER is sent as a list, with an entry for each component."""
    pattern = _parse_id(declared["id"])
    if isinstance(pattern, dict) and any(part in _LIST_WILDCARDS for part in pattern.values()):
        return isinstance(given, list) and all(_one_fits(entry, declared) for entry in given)
    return _one_fits(given, declared)


def _one_fits(given: Any, declared: Dependency) -> bool:
    # Dash appends "@" and a hash to the property of an output with allow_duplicate.
    if given["property"].partition("@")[0] != declared["property"]:
        return False
    pattern, component = _parse_id(declared["id"]), given["id"]
    if isinstance(pattern, str):
        return bool(component == pattern)
    return (
        component.keys() == pattern.keys()
        and all(isinstance(part, str | int | float) for part in component.values())
        and all(isinstance(part, list) or component[key] == part for key, part in pattern.items())
    )


def _parse_id(text: str) -> Any:
    """Dash writes a dict id as JSON, and a wildcard in it as a list such as ["ALL"]."""
    return json.loads(text) if text.startswith("{") else text
