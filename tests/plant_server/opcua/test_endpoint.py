"""The server's options. Nothing here listens beyond loopback."""

import socket

import pytest
from asyncua import Client

from feedcore.errors import InputError
from feedcore.security.certificates import CertificateFolder
from plant_server.opcua.endpoint import Endpoint
from plant_server.opcua.users import Users
from tests.support import command, serving


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "2001:db8::7"])
def test_beyond_loopback_needs_security_or_consent(host, tmp_path):
    with pytest.raises(InputError, match=r"--certificates.*--insecure"):
        Endpoint(4840, host)
    assert not Endpoint(4840, host, insecure=True).address.is_loopback
    assert not Endpoint(4840, host, certificates=CertificateFolder(tmp_path)).address.is_loopback


def test_the_command_refuses_it():
    # With no such scenario, even a broken guard would bind nothing.
    done = command("feedbench-plant", "serve", "no-such-scenario", "--host", "0.0.0.0")
    assert done.returncode == 2 and "--insecure" in done.stderr


@pytest.mark.parametrize(
    ("options", "url"),
    [
        ({"host": "localhost"}, "127.0.0.1:7"),
        ({"host": "::1"}, "[::1]:7"),
        ({"host": "0.0.0.0", "insecure": True}, f"{socket.gethostname()}:7"),
        ({"advertised": "plant.example"}, "plant.example:7"),
        ({"advertised": "[2001:db8::7]:48400"}, "[2001:db8::7]:48400"),
    ],
)
def test_the_advertised_url(options, url):
    assert Endpoint(0, **options).url(7) == f"opc.tcp://{url}"


@pytest.mark.parametrize(
    "options",
    [{"host": ""}, {"host": "plant"}, {"advertised": "a:0"}, {"advertised": "opc.tcp://a"}],
)
def test_bad_addresses_are_refused(options):
    with pytest.raises(InputError, match="expected"):
        Endpoint(4840, **options)


def test_users_need_encryption(tmp_path, monkeypatch):
    file = tmp_path / "users.toml"
    file.write_text('[users.line3]\nrole = "controller"\npassword_env = "LINE3"')
    with pytest.raises(InputError, match=r"users\.line3: no password in"):
        Users(file)
    monkeypatch.setenv("LINE3", "secret")
    with pytest.raises(InputError, match="needs --certificates"):
        Endpoint(4840, users=Users(file))


def test_an_anonymous_client_may_be_an_observer_and_no_more(tmp_path):
    file = tmp_path / "users.toml"
    file.write_text('anonymous = "observer"\n[users]')
    assert Users(file).role_of(None, None) == "observer"
    assert Users(file).role_of("admin", "") is None
    file.write_text('anonymous = "controller"\n[users]')
    with pytest.raises(InputError, match="anonymous"):
        Users(file)


@pytest.mark.realtime
async def test_clients_are_told_the_advertised_host():
    with serving("turning-step", "--advertise", "localhost") as url:
        client = Client(url.replace("localhost", "127.0.0.1"))
        (endpoint,) = await client.connect_and_get_server_endpoints()
    assert endpoint.EndpointUrl == url and "localhost" in url
