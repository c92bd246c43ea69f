"""Run the dashboard with `python app.py`, or serve it with `gunicorn app:server`."""

import sys

from ecoepi.cli import main
from ecoepi.web.server.app import create_app

app = create_app()
server = app.server

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))
