"""Opening to the network is mocked: whatever is asked for, only 127.0.0.1 is bound."""

import socket

import pytest
import segno

from aed.console import address, host, qr_text
from aed.console.address import Address, network_host
from aed.console.host import WebHost
from devices.errors import InputError

WIFI = "192.168.4.7"


@pytest.fixture
def routes(monkeypatch):
    def fake(default, interfaces):
        monkeypatch.setattr(address, "_on_the_default_route", lambda: default)
        monkeypatch.setattr(address, "_on_each_interface", lambda: interfaces)

    fake(WIFI, [])
    return fake


@pytest.fixture
def asked(monkeypatch, routes):
    addresses = []

    def bind(wanted):
        addresses.append(wanted)
        return socket.create_server(("127.0.0.1", 0))

    monkeypatch.setattr(host, "_bind", bind)
    return addresses


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("8765", ("127.0.0.1", 8765)),
        (":0", ("127.0.0.1", 0)),
        ("0.0.0.0:80", ("0.0.0.0", 80)),
        ("[::1]:9", ("::1", 9)),
        (" pi.local:8765 ", ("pi.local", 8765)),
    ],
)
def test_the_host_is_loopback_unless_given(text, expected):
    assert Address.parse(text) == expected


@pytest.mark.parametrize("text", ["", "pi.local", "65536", "-1", "http://pi:80", "::1:80", "٨٠"])
def test_a_bad_address_is_refused_with_examples(text):
    with pytest.raises(InputError, match=r"is not \[HOST:\]PORT. Write 8765"):
        Address.parse(text)


def test_a_phone_gets_in_when_nothing_was_listening(asked):
    with WebHost("a&b") as server:
        assert asked == []
        url = server.open_to_network()
        assert asked == [(WIFI, 8765)]
        assert url == f"http://{WIFI}:{server.addresses[0].port}/?token=a%26b"
        assert server.open_to_network() == url


def test_a_loopback_port_is_opened_on_the_network_too(asked):
    with WebHost() as server:
        port = server.listen().port
        server.open_to_network()
        assert asked == [("127.0.0.1", 0), (WIFI, port)]


def test_a_port_on_every_interface_is_named_by_the_reachable_one(asked):
    with WebHost("t") as server:
        port = server.listen("0.0.0.0", 0).port
        assert server.open_to_network() == f"http://{WIFI}:{port}/?token=t"
        assert len(asked) == 1


def test_a_hotspot_is_found_without_a_default_route(routes):
    routes(None, ["127.0.0.1", "10.42.0.1"])
    assert network_host() == "10.42.0.1"
    routes(None, ["127.0.0.1"])
    with pytest.raises(InputError, match="on no network"):
        network_host()


def test_the_qr_text_holds_every_module_of_the_code():
    url = f"http://{WIFI}:8765/?token={'ab' * 16}"
    rows = [
        [int(cell in dark) for cell in line]
        for line in qr_text(url).split("\n")
        for dark in ("▀█", "▄█")
    ]
    assert rows[:-1] == [list(row) for row in segno.make_qr(url, error="L").matrix_iter(border=2)]
