"""Only the server's own pages may ask it anything."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._app
        if refusal := self._refusal(scope):
            app = PlainTextResponse(f"{refusal} Open http://{self._hosts[0]}/ in the address bar.", 403)
        await app(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        hosts = [host.lower() for host in headers.getlist("host")]
        if len(hosts) != 1 or hosts[0] not in self._hosts:  # another site's name may have been pointed at this machine
            return "Lotwise answers only under its own address."
        follows_link_to_start = scope["method"] == "GET" and scope["path"] == "/" and "origin" not in headers
        if follows_link_to_start or _is_from(f"http://{hosts[0]}", headers):
            return None
        return "Lotwise answers only its own pages, and this request came from another."


def _is_from(origin: str, headers: Headers) -> bool:
    """A browser says where a request comes from in up to three ways. An address that was typed has none."""
    try:
        referrer = urlsplit(headers.get("referer", origin))
    except ValueError:
        return False
    origins = {headers.get("origin", origin), f"{referrer.scheme}://{referrer.netloc}"}
    return origins == {origin} and headers.get("sec-fetch-site", "none") in ("same-origin", "none")
