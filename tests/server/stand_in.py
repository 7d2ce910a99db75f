"""The real supervisor over workers that start at once and misbehave on request. It takes `serve --port N`."""

import ctypes
import os
import re
import signal
import sys

from uvicorn import Config


def create_app(_share):
    if "FAIL_TO_START" in os.environ:
        raise TypeError("no application")

    async def app(scope, _receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": [(b"connection", b"close")]})
        await send({"type": "http.response.body", "body": b"%d" % os.getpid()})
        # Both hold the interpreter's lock, and so silence the worker's other threads.
        if scope["path"] == "/busy":
            re.fullmatch("(a+)+b", "a" * 100)
        elif scope["path"] == "/deadlock":
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
            ctypes.PyDLL(None).sleep(100)

    return app


if __name__ == "__main__":
    from app.server import supervisor

    supervisor._LOOK_SECONDS, supervisor._LAST_SECONDS = 0.05, 0.5
    supervisor._FROZEN_SECONDS = float(os.environ["MORTCORR_FROZEN_SECONDS"])
    options = {"factory": True, "lifespan": "off", "ws": "none", "timeout_graceful_shutdown": 0}
    config = Config("stand_in:create_app", port=int(sys.argv[3]), workers=2, **options)
    sys.exit(supervisor.Supervisor(config, float("inf")).run())
