"""`ecoepi serve`: the dashboard, on this computer."""

import argparse
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from itertools import count
from pathlib import Path

from ecoepi.catalog import load
from ecoepi.cli.arguments import Commands
from ecoepi.formats.source import source_of_file
from ecoepi.runtime.kernels import reporting_compilation


def register(commands: Commands) -> None:
    parser = commands.add_parser("serve", help="start the dashboard (the default)")
    parser.add_argument(
        "model", nargs="?", metavar="FILE", help="open on this model: a file, or a catalogue id"
    )
    parser.add_argument(
        "--host", default="127.0.0.1", help="default: this computer only; 0.0.0.0 lets others in"
    )
    parser.add_argument("--port", type=int, default=8050, help="default: 8050; 0 picks a free one")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    with suppress(KeyboardInterrupt):
        link = "" if options.model is None else _link_to(options.model)
        _serve(options.host, options.port, not options.no_browser and has_display(), link)


def _link_to(name: str) -> str:
    """The model travels in the link, so the server keeps nothing and never reads a path."""
    from ecoepi.web.scene import Scene
    from ecoepi.web.scene.links import write_link

    model = load(name)
    scene = {"model": model.id} if model.id else {"source": source_of_file(Path(name), model)}
    return "#" + write_link(Scene.from_json(scene))


def _serve(host: str, port: int, opens_browser: bool, link: str = "") -> None:
    # Imported here so that the other commands start without Dash.
    from ecoepi.web import addresses
    from ecoepi.web.server import standalone
    from ecoepi.web.server.app import create_app
    from ecoepi.web.settings import url_prefix

    with standalone.listen(host, port) as listener:
        app = create_app().server
        _prepare()
        server = standalone.create_server(app, listener)

        def address(name: str) -> str:
            name = f"[{name}]" if ":" in name else name
            return f"http://{name}:{listener.getsockname()[1]}{url_prefix()}"

        hosts = [host]
        if standalone.is_on_every_address(listener):
            host, hosts = "::1" if ":" in host else "127.0.0.1", addresses.network_addresses()
            if not hosts:
                print("This computer is on no network, so others cannot reach it yet.")
        first, *others = map(address, hosts or [host])
        print(f"ecoepi is at {first} (Ctrl+C stops it)", flush=True)
        if others:
            print(f"If others cannot reach that, try {' or '.join(others)}", flush=True)
        if link:
            print(f"Your model is at {first}{link}", flush=True)
        if opens_browser:  # in a thread, as some browsers return only when they are closed
            page = address(host) + link
            threading.Thread(target=webbrowser.open, args=[page], daemon=True).start()
        server.run()


def _prepare() -> None:
    from ecoepi.web.server.warmup import warm_up_gradually

    print("Starting.", flush=True)
    compiled = count()

    def show_progress() -> None:
        if not next(compiled):
            print("Compiling the solvers. This is done once, and takes about a minute ", end="")
        print(".", end="", flush=True)

    with reporting_compilation(show_progress):
        warm_up_gradually()
    if next(compiled):
        print()


def has_display() -> bool:
    if sys.platform in ("win32", "darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
