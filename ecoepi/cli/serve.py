"""`ecoepi serve`: the dashboard, on this computer."""

import argparse
import logging
import socket

from ecoepi.cli.arguments import Commands
from ecoepi.errors import InputError


def register(commands: Commands) -> None:
    parser = commands.add_parser("serve", help="start the dashboard (the default)")
    parser.add_argument("--host", default="127.0.0.1", help="default: this computer only")
    parser.add_argument("--port", type=int, default=8050, help="default: 8050; 0 picks a free one")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    # Imported here so that the other commands start without Dash.
    from werkzeug.serving import make_server

    from ecoepi.web.server.app import create_app
    from ecoepi.web.server.warmup import warm_up_gradually
    from ecoepi.web.settings import url_prefix

    host = options.host
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, options.port), family=family).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {options.port}: {error}. Choose another with --port."
        ) from None
    print("Starting. The very first start compiles the solvers, which takes a while.", flush=True)
    warm_up_gradually()
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    server = make_server(host, options.port, create_app().server, threaded=True)
    address = f"[{host}]" if ":" in host else host
    print(
        f"ecoepi is at http://{address}:{server.server_port}{url_prefix()} (Ctrl+C stops it)",
        flush=True,
    )
    server.serve_forever()
