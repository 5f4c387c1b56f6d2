"""Scripts and styles: compressed once by each web worker, and cached by the browser."""

import gzip
import hashlib
import re
import threading

from flask import Flask, Response, request

_FINGERPRINT = re.compile(r"\.v[\w-]+m[0-9a-f]+(?=\.)")
_YEAR = 365 * 24 * 3600


def add_static_caching(server: Flask, prefix: str) -> None:
    """Addresses that name their version are kept for a year; the others are revalidated."""
    folders = (f"{prefix}_dash-component-suites/", f"{prefix}assets/")
    packed: dict[str, tuple[bytes, str]] = {}
    packing = threading.Lock()

    @server.after_request
    def compress(response: Response) -> Response:
        if not request.path.startswith(folders) or response.status_code != 200:
            return response
        name = _FINGERPRINT.sub("", request.path)
        is_versioned = name != request.path or "m" in request.args
        response.headers["Cache-Control"] = (
            f"public, max-age={_YEAR}, immutable" if is_versioned else "no-cache"
        )
        response.vary.add("Accept-Encoding")
        if not request.accept_encodings["gzip"] or name.endswith(".map") or "/." in name:
            return response
        response.direct_passthrough = False
        with packing:
            if name not in packed and len(packed) < 256:
                data = gzip.compress(response.get_data(), 6, mtime=0)
                packed[name] = data, hashlib.sha256(data).hexdigest()[:32]
        if name in packed:
            response.close()
            response.set_data(packed[name][0])
            response.set_etag(packed[name][1])
            response.content_encoding = "gzip"
            response.make_conditional(request)
        return response
