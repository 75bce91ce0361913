"""The app under gunicorn."""

import gc
import os
import socket
import time
from errno import EADDRINUSE

from flask import Flask
from gunicorn.app.base import BaseApplication
from threadpoolctl import threadpool_limits

from avspec_service.context import check_setup
from avspec_service.errors import SetupError
from avspec_service.settings import Settings

GRACEFUL_SECONDS = 2


def listen(settings: Settings) -> socket.socket:
    """The listening socket. A server that is just ending gets a moment to let go of the port."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    deadline = time.monotonic() + GRACEFUL_SECONDS + 1
    while True:
        try:
            return socket.create_server((settings.host, settings.port), family=family, backlog=1024)
        except OSError as error:
            if error.errno != EADDRINUSE or time.monotonic() > deadline:
                reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown host"
                place = f"{settings.host} port {settings.port}"
                raise SetupError(
                    f"Cannot listen on {place}: {reason}; choose another --port or --host"
                ) from None
            time.sleep(0.1)


def url_of(listener: socket.socket) -> str:
    """Where this machine reaches it."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


class _Gunicorn(BaseApplication):  # type: ignore[misc]
    def __init__(self, settings: Settings, descriptor: int) -> None:
        self._settings, self._descriptor = settings, descriptor
        super().__init__()

    def load_config(self) -> None:
        for key, value in {
            "bind": f"fd://{self._descriptor}",
            "worker_class": "gthread",
            "workers": self._settings.api_processes,
            "threads": self._settings.api_threads,
            "timeout": 120,
            "graceful_timeout": GRACEFUL_SECONDS,
            "control_socket_disable": True,
            "loglevel": "warning",
        }.items():
            self.cfg.set(key, value)

    def load(self) -> Flask:
        from avspec_api.app import create_app

        app = create_app(self._settings)
        # After each call, spare BLAS threads spin for 0.1 s on cores that ranks may need.
        threadpool_limits(1, "blas")
        # A large scan allocates many objects, and the collector would walk all the libraries' each time.
        gc.freeze()
        gc.set_threshold(20_000)
        return app


def run_api(settings: Settings, listener: socket.socket) -> None:
    check_setup(settings)
    _Gunicorn(settings, listener.detach()).run()
