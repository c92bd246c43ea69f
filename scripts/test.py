"""Install what the tests need, a browser included, and run them. Arguments go to pytest."""

import os
import shutil
import subprocess
import sys

from environment import prepare, python

# program -> Debian package. Only the browser is essential.
SYSTEM_PACKAGES = {
    "chromium": "chromium",
    "nginx": "nginx-light",
    "xppaut": "xppaut",
    "pdflatex": "texlive-latex-base",
}


def install_system_packages() -> None:
    """As root on Debian, as in a container. Elsewhere nothing outside the project is touched."""
    missing = [package for name, package in SYSTEM_PACKAGES.items() if not shutil.which(name)]
    is_debian = shutil.which("apt-get") and not os.path.exists("/etc/lsb-release")
    if missing and is_debian and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.call(["apt-get", "update", "-qq"])
        command = ["apt-get", "install", "-qqy", "--no-install-recommends", "fonts-liberation"]
        subprocess.call([*command, *missing], env=quiet, stdout=subprocess.DEVNULL)


def install_browser() -> None:
    if os.environ.get("ECOEPI_CHROMIUM") or shutil.which("chromium"):
        return
    libraries = ["--with-deps"] if shutil.which("apt-get") else []
    if python("-m", "playwright", "install", *libraries, "chromium"):
        sys.exit("No browser could be installed. Install Chromium, or set ECOEPI_CHROMIUM to one.")


if __name__ == "__main__":
    prepare("requirements-dev.txt")
    install_system_packages()
    install_browser()
    sys.exit(python("-m", "pytest", *(sys.argv[1:] or ["-q", "-n", "2", "--dist", "loadfile"])))
