"""Who may talk to the app: a page of its own, on this machine, that has the token."""

import re
import secrets
from urllib.parse import parse_qs

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import cookie_parser
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from femstim.app.wording import LANGUAGES, Wording

# With any port, since a tunnel may forward another one.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
# Vue compiles its templates in the page, which needs eval. Nothing may come from or go to another host.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' ws://{host}; "
    "form-action 'self'; frame-ancestors 'none'"
)


class Guard:
    """Wraps every route and socket. The token comes once in the address, and then in a cookie."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"femstim-{port}"  # cookies do not tell ports apart

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        in_address = self._is_token(parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0])
        in_cookie = self._is_token(cookie_parser(headers.get("cookie", "")).get(self._cookie, ""))
        # A browser sends the cookie along with what a page on another local port asks for, too.
        from_elsewhere = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                sent = MutableHeaders(scope=message)
                sent.setdefault("content-security-policy", _POLICY.format(host=host))
                sent.update({"referrer-policy": "same-origin", "x-content-type-options": "nosniff"})
                if in_address:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    sent.append("set-cookie", cookie)
            await send(message)

        if not _LOOPBACK.fullmatch(host) or headers.get("origin", f"http://{host}") != f"http://{host}":
            await _refuse(403, "guard.foreign", scope, receive, send)
        elif in_address or (in_cookie and not from_elsewhere):
            await self._app(scope, receive, with_headers)
        else:
            await _refuse(401, "guard.token", scope, receive, send)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())


async def _refuse(status: int, key: str, scope: Scope, receive: Receive, send: Send) -> None:
    if scope["type"] == "websocket":
        await send({"type": "websocket.close"})  # which the server answers with 403
    else:
        text = "\n\n".join(Wording(language)(key) for language in LANGUAGES)
        await PlainTextResponse(text, status)(scope, receive, send)
