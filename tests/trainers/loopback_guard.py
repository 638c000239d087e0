"""Refuses connections, datagrams and name look-ups that would leave this machine.

It sees what goes through Python's `socket` module, and not the sockets of compiled code.
"""

import ipaddress
import socket

# For each call, where its address stands among the positional arguments. A method's first is self.
SOCKET_METHODS = {"connect": 1, "connect_ex": 1, "sendto": -1, "sendmsg": 4}
LOOK_UPS = ("getaddrinfo", "gethostbyname", "gethostbyname_ex", "gethostbyaddr", "getnameinfo")


def is_loopback(host):
    if host in (None, "localhost"):
        return True
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:  # a name, which would have to be looked up
        return False


class LoopbackGuard:
    """Also records what it refuses, because a library may swallow the error."""

    def __init__(self, monkeypatch, module):
        self.allowed, self.refused = [], []
        for name, place in SOCKET_METHODS.items():
            method = getattr(module.socket, name)
            monkeypatch.setattr(module.socket, name, self._guard_method(method, place))
        for name in LOOK_UPS:
            monkeypatch.setattr(module, name, self._guard_look_up(getattr(module, name)))

    def _guard_method(self, method, place):
        def guarded(*args):
            if args[0].family != socket.AF_UNIX and place < len(args):
                self._check(args[place])
            return method(*args)

        return guarded

    def _guard_look_up(self, look_up):
        def guarded(host, *args, **kwargs):
            self._check(host)
            return look_up(host, *args, **kwargs)

        return guarded

    def _check(self, address):
        host = address[0] if isinstance(address, tuple) else address
        if not is_loopback(host):
            self.refused.append(host)
            raise PermissionError(f"tests may contact only loopback, not {host!r}")
        self.allowed.append(host)
