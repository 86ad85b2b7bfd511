"""Serve the classroom page."""

import contextlib
import ipaddress
import os
import socket
import threading
import webbrowser

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.staticfiles import StaticFiles
from nicegui import ui

from agentepi.app import stage
from agentepi.app.lesson import LESSONS, built_in, from_teacher
from agentepi.app.page import STATIC, show_page
from agentepi.app.visit import Visit
from agentepi.app.visitors import Classroom
from agentepi.errors import InputError

_RECONNECT_SECONDS = 20  # a phone that loses the network for a moment keeps its lesson
_OWN_ORIGIN_ONLY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"


def serve(scenario: str | None, host: str, port: int, browser: bool) -> None:
    """Until interrupted. Port 0 takes any free one."""
    first = built_in(LESSONS[0]) if scenario is None else from_teacher(scenario)
    with _listen(host, port) as listener:
        print("Preparing the lessons. The first time, this takes up to a minute.", flush=True)
        Visit(first)  # so that a fault is told here, and not on the page
        for name in LESSONS[:2]:  # one for each engine
            Visit(built_in(name)).step()
        address, port = listener.getsockname()[:2]
        classroom = Classroom(first, ipaddress.ip_address(address.partition("%")[0]).is_loopback)
        url = _announce(address, port, classroom.is_local)
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        config = uvicorn.Config(_site(classroom, host), log_level="warning", ws="wsproto", timeout_graceful_shutdown=2)
        try:
            with contextlib.suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            classroom.close()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise InputError(f"a port is a number from 0 to 65535, but this is {port}")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such host"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}. Choose another --port or --host") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small frame waits 40 ms
    return listener


def _announce(address: str, port: int, is_local: bool) -> str:
    everywhere = address in ("0.0.0.0", "::")
    url = f"http://{'localhost' if everywhere else f'[{address}]' if ':' in address else address}:{port}/"
    print(f"The classroom is at {url} (Ctrl+C closes it).", flush=True)
    if not is_local:
        others = f"http://{socket.gethostname()}:{port}/, or this machine's address" if everywhere else url
        print(f"Anyone on your network can open it, at {others}", flush=True)
    return url


def _site(classroom: Classroom, host: str) -> FastAPI:
    site = FastAPI(openapi_url=None)
    if classroom.is_local and ":" not in host:  # or a web page could reach it by pointing its own name at loopback
        site.add_middleware(TrustedHostMiddleware, allowed_hosts=[host, "localhost", "127.0.0.1"])

    @site.post(stage.PATH)
    async def frame(token: str, request: Request) -> Response:
        return await stage.answer(classroom, token, request)

    @ui.page("/")
    def page() -> None:
        ui.add_head_html(f'<meta http-equiv="Content-Security-Policy" content="{_OWN_ORIGIN_ONLY}">')
        show_page(classroom)

    site.mount("/static", StaticFiles(directory=STATIC))
    ui.run_with(
        site,
        title="agentepi classroom",
        favicon=STATIC / "icon.svg",
        language="en-US",
        reconnect_timeout=_RECONNECT_SECONDS,
        tailwind=False,
        show_welcome_message=False,
    )
    return site
