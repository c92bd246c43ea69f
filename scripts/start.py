"""Install what the dashboard needs, if that is not done yet, and start it."""

import os
import sys

from environment import PYTHON, ROOT, prepare, python

if __name__ == "__main__":
    prepare("requirements.txt")
    command = ["-m", "ecoepi", "serve", *sys.argv[1:]]
    if os.name == "nt":
        sys.exit(python(*command))
    os.chdir(ROOT)
    os.execv(PYTHON, [str(PYTHON), *command])  # so that a signal reaches the server itself
