"""The guard, tried on a mock of the socket module so that a fault in it can send nothing."""

import socket
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from trainers.loopback_guard import LoopbackGuard

SOCKET = SimpleNamespace(family=socket.AF_INET)
CALLS = {
    "connect": lambda module, host: module.socket.connect(SOCKET, (host, 80)),
    "connect_ex": lambda module, host: module.socket.connect_ex(SOCKET, (host, 80)),
    "sendto": lambda module, host: module.socket.sendto(SOCKET, b"", (host, 80)),
    "sendto with flags": lambda module, host: module.socket.sendto(SOCKET, b"", 0, (host, 80)),
    "sendmsg": lambda module, host: module.socket.sendmsg(SOCKET, [b""], [], 0, (host, 80)),
    "getaddrinfo": lambda module, host: module.getaddrinfo(host=host, port=80),
    "gethostbyname": lambda module, host: module.gethostbyname(host),
    "gethostbyname_ex": lambda module, host: module.gethostbyname_ex(host),
    "gethostbyaddr": lambda module, host: module.gethostbyaddr(host),
    "getnameinfo": lambda module, host: module.getnameinfo((host, 80), 0),
}


@pytest.mark.parametrize("call", CALLS)
def test_other_addresses_never_reach_the_socket_module(call, monkeypatch):
    module = Mock()
    guard = LoopbackGuard(monkeypatch, module)
    hosts = ["192.0.2.1", "2001:db8::1", "localhost.invalid"]  # reserved: they are nobody's
    for host in hosts:
        with pytest.raises(PermissionError, match=host):
            CALLS[call](module, host)
    assert module.mock_calls == []
    assert guard.refused == hosts


@pytest.mark.parametrize("call", CALLS)
def test_loopback_passes(call, monkeypatch):
    module = Mock()
    guard = LoopbackGuard(monkeypatch, module)
    hosts = ["127.0.0.1", "::1", "localhost"]
    for host in hosts:
        CALLS[call](module, host)
    assert len(module.mock_calls) == len(hosts)
    assert (guard.allowed, guard.refused) == (hosts, [])


def test_the_guard_sees_real_sockets(guard):
    with socket.create_server(("127.0.0.1", 0)) as server, socket.socket() as client:
        client.connect(server.getsockname())
    assert guard.allowed == ["127.0.0.1"]
