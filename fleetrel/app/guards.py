"""What every request must pass before the page sees it, and the headers that every answer gets.

The token is the first part of each address. A cookie would do less: browsers send it to every port of 127.0.0.1.
"""

import secrets
from collections.abc import Callable
from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
UPLOAD_PATH = "/drop"
MEGABYTE = 10**6
UPLOAD_BYTES = 1000 * MEGABYTE
FORM_BYTES = MEGABYTE
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# A stranger is told nothing of the workspace, not even its language.
NO_TOKEN = (
    "Open the whole link that fleetrel printed when it started. Each start has a new one.\n"
    "Відкрийте повне посилання, яке fleetrel вивів під час запуску. Щоразу воно нове.\n"
    "Откройте полную ссылку, которую fleetrel вывел при запуске. Каждый раз она новая.\n"
)


class Guard:
    """Passes on only the requests of the page itself, less their token. `application` gives what answers them."""

    def __init__(self, application: Callable[[], ASGIApp], token: str, port: int) -> None:
        self.application, self.token = application, token
        # A browser leaves out port 80.
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (HOST, "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer one request."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        token, _, rest = scope["path"].removeprefix("/").partition("/")
        if own_answer := self._own_answer(scope, token):
            await own_answer(scope, receive, send_with_headers)
            return
        path = f"/{rest}"
        limited = _limited(receive, Headers(scope=scope), UPLOAD_BYTES if path == UPLOAD_PATH else FORM_BYTES)
        await self.application()({**scope, "path": path, "raw_path": path.encode()}, limited, send_with_headers)

    def _own_answer(self, scope: Scope, token: str) -> Response | None:
        headers = Headers(scope=scope)
        # Another site can make its own name lead to 127.0.0.1, but it cannot change the name that it asks for.
        if (host := headers.get("host", "").lower()) not in self.hosts:
            return PlainTextResponse(f"This page answers only at {HOST}.\n", HTTPStatus.FORBIDDEN)
        is_own = headers.get("origin", f"http://{host}") == f"http://{host}"
        is_own &= headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        if scope["method"] not in ("GET", "HEAD") and not is_own:
            return PlainTextResponse("A form of another site cannot be sent here.\n", HTTPStatus.FORBIDDEN)
        if self._is_token(token):
            return None
        if scope["method"] == "GET" and self._is_token(QueryParams(scope["query_string"]).get("token", "")):
            return RedirectResponse(f"/{self.token}/", HTTPStatus.SEE_OTHER)
        return PlainTextResponse(NO_TOKEN, HTTPStatus.FORBIDDEN)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())


def _limited(receive: Receive, headers: Headers, most_bytes: int) -> Receive:
    """Counts a body as it comes, since a sender need not state its length.

    Starlette has such a limit too, but answers it with bare words of its own, which name neither the limit nor a fix.
    """
    stated, n_bytes = int(headers.get("content-length", 0)), 0

    async def counted() -> Message:
        nonlocal n_bytes
        if stated <= most_bytes:
            message = await receive()
            if (n_bytes := n_bytes + len(message.get("body", b""))) <= most_bytes:
                return message
        raise HTTPException(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)

    return counted
