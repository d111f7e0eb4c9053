"""Which hosts mean this machine alone."""

from ipaddress import ip_address


def is_loopback(host: str) -> bool:
    """Names are not resolved: a name that points here today is how DNS rebinding works."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
