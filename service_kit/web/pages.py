"""The operator's page at ``/``. Its files hold no data, so they need no token."""

from importlib import resources
from pathlib import PurePath

from fastapi import APIRouter, Response

from service_kit.web.problems import Refusal

# Our own files and nothing else. With no trusted type, a browser refuses to parse text as HTML.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self';"
    " base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
    " require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "no-referrer"}

# Not left to `mimetypes`: Windows may call a script plain text, which browsers will not run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


def page_routes(package: str) -> APIRouter:
    """Serve the ``page`` folder of `package` under ``/page/own``, and ours under ``/page/kit``."""
    router = APIRouter(include_in_schema=False)
    files = {
        (folder, file.name): file
        for folder, home in (("own", package), ("kit", "service_kit.web"))
        for file in (resources.files(home) / "page").iterdir()
        if PurePath(file.name).suffix in _MEDIA_TYPES
    }

    @router.get("/")
    def show_page() -> Response:
        return read_page_file("own", "index.html")

    @router.get("/page/{folder}/{name}")
    def read_page_file(folder: str, name: str) -> Response:
        if (file := files.get((folder, name))) is None:
            raise Refusal(404, "The page has no such file")
        media_type = _MEDIA_TYPES[PurePath(name).suffix]
        return Response(file.read_bytes(), headers=_HEADERS, media_type=media_type)

    return router
