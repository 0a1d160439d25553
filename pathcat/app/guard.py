"""Let through only the requests of the user's own page."""

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_UPLOAD_BYTES = 500 * 2**20  # A judgement: an upload is copied, and a larger file need not be.
TOO_LARGE = (
    f"The limit for a file that is added here is {MOST_UPLOAD_BYTES // 2**20} MB. Start the app "
    "with the file instead: pathcat app FILE"
)
_REFUSED = "Open the address that pathcat printed when it started."
_POLICY_VIOLATION = 1008  # A WebSocket's code for a refusal.


class Guard:
    """The app lives under its key, as a folder. A cookie would go to every other local port too."""

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self.app = app
        self.key = key
        self.hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        sockets = " ".join(f"ws://{host}" for host in self.hosts)
        self.headers = {
            "content-security-policy": (
                "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
                f"connect-src 'self' {sockets}; frame-ancestors 'none'; base-uri 'none'"
            ),
            "referrer-policy": "same-origin",
            "x-content-type-options": "nosniff",
            "cache-control": "no-store",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer with a refusal, or pass the request on."""

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(self.headers)
            await send(message)

        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        answer = self._answer_in_place_of_app(scope)
        if answer is None:
            await self.app({**scope, "root_path": f"/{self.key}"}, receive, with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
        else:
            await answer(scope, receive, with_headers)

    def _answer_in_place_of_app(self, scope: Scope) -> Response | None:
        """Return a refusal or a redirection, or None if the request may pass."""
        headers = Headers(scope=scope)
        if not self._is_from_own_page(headers):
            return PlainTextResponse(_REFUSED, 403)

        query = parse_qs(scope["query_string"].decode("latin-1"))
        offered_key = query.get("key", [""])[0]
        if scope["path"] == "/" and self._is_key(offered_key):
            return RedirectResponse(f"/{self.key}/", 303)
        first_folder = f"{scope['path']}/".split("/")[1]
        if not self._is_key(first_folder):
            return PlainTextResponse(_REFUSED, 403)

        if "transfer-encoding" in headers:  # Its size is unknown until it has come.
            return PlainTextResponse(TOO_LARGE, 411)
        if int(headers.get("content-length", 0)) > MOST_UPLOAD_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        return None

    def _is_from_own_page(self, headers: Headers) -> bool:
        """Whether a request names this computer as its host, and no other site as its origin."""
        hosts = headers.getlist("host")
        if len(hosts) != 1 or hosts[0] not in self.hosts:
            return False
        origins = headers.getlist("origin")
        return not origins or origins == [f"http://{hosts[0]}"]

    def _is_key(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.key.encode())
