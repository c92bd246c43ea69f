"""What an operator sets in the environment. docs/deployment.md lists these."""

import os
import re

from ecoepi.errors import InputError, shorten

# Room for the largest model file, which grows by a third on its way.
MAX_REQUEST_BYTES = 6_000_000


def editor_is_on() -> bool:
    value = os.environ.get("ECOEPI_EDITOR", "").strip().lower() or "on"
    if value not in ("on", "off"):
        raise InputError(f"ECOEPI_EDITOR must be on or off, not {shorten(value)}.")
    return value == "on"


def url_prefix() -> str:
    """With a slash at each end."""
    value = os.environ.get("ECOEPI_URL_PREFIX", "").strip().strip("/")
    if not re.fullmatch(r"([\w.~-]+(/[\w.~-]+)*)?", value, re.ASCII):
        raise InputError(f"ECOEPI_URL_PREFIX must be a path such as /ecoepi, not {shorten(value)}.")
    return f"/{value}/" if value else "/"


def embedders() -> list[str]:
    """The other sites that may show the page in a frame."""
    sites = os.environ.get("ECOEPI_EMBED_IN", "").replace(",", " ").split()
    for site in sites:
        if not re.fullmatch(r"\*|https?://(\*\.)?[\w.-]+(:\d+)?/?", site, re.ASCII):
            raise InputError(
                f"ECOEPI_EMBED_IN takes sites such as https://example.org, not {shorten(site)}."
            )
    return [site.rstrip("/") for site in sites]
