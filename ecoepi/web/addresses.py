"""The addresses at which others on the network can reach this computer. Nothing is sent."""

import re
import socket
from ipaddress import IPv4Address

import psutil

# Adapters for containers, virtual machines and tunnels, as Linux, macOS and Windows name them.
_VIRTUAL = re.compile(
    r"^(docker|podman|cni|lx[cd]|br-|bridge|veth|virbr|vmnet|vbox|u?tun|tap|ppp|wg|zt)"
    r"|virtual|vmware|vpn|tailscale|zerotier|wireguard|bluetooth",
    re.IGNORECASE,
)


def network_addresses() -> list[str]:
    """The likeliest first."""
    try:
        states, adapters = psutil.net_if_stats(), psutil.net_if_addrs()
    except OSError:  # some sandboxes forbid the question
        return []
    found = [
        (name, IPv4Address(entry.address))
        for name, entries in adapters.items()
        for entry in entries
        if entry.family == socket.AF_INET and (name not in states or states[name].isup)
    ]
    usable = [(name, a) for name, a in found if not (a.is_loopback or a.is_link_local)]
    # A computer has number 1 mostly on a network that it has made itself.
    usable.sort(key=lambda pair: (bool(_VIRTUAL.search(pair[0])), pair[1].packed[-1] == 1))
    return list(dict.fromkeys(str(address) for _, address in usable))
