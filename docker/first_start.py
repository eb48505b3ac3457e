#!/opt/feedbench/bin/python
"""Fills the volumes of plant, controller and bench, each of which sees its own as /identity."""

import os
import secrets
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click
import tomli_w

from feedcore.client.connection import PROGRAM as CLIENT_PROGRAM
from feedcore.client.connection import check_url
from feedcore.errors import InputError
from feedcore.files.writing import write_whole
from feedcore.security.certificates import CertificateFolder, fingerprint
from feedcore.security.generate import create_identity
from hil.stand.setup import load_setup
from plant_server.opcua.endpoint import PROGRAM as PLANT_PROGRAM

IDENTITIES = Path("/identities")
PLANT = IDENTITIES / "plant"
PLANT_URL = "opc.tcp://plant:4840"
CLIENTS = ("controller", "bench")
"""Each is the name of a volume, a user and a role."""
VALID_FOR = timedelta(days=1825)


@click.command()
@click.argument("scenario")
@click.option("--controller-url", type=check_url, metavar="URL", default=PLANT_URL)
@click.option("--resume", type=click.Choice(["manual", "auto"]), default="manual")
@click.option("--channel-lifetime", "lifetime_s", type=click.FloatRange(0.2, 86_400), default=3600)
def main(scenario: str, controller_url: str, resume: str, lifetime_s: float) -> None:
    """Make the keys and passwords that are missing, and write the settings for SCENARIO."""
    os.umask(0o077)
    try:
        config = load_setup(scenario).config()
        make_certificates()
        make_users()
        write_whole(IDENTITIES / "controller" / "job.toml", tomli_w.dumps(config["job"]))
        for name, url in (("controller", controller_url), ("bench", PLANT_URL)):
            connection = config["profile"]["connection"] | {
                "url": url,
                "security": "sign_and_encrypt",
                "certificates": "pki",
                "user": name,
                "password_file": "password",
                "channel_lifetime_s": lifetime_s,
                "resume": resume,
            }
            profile = config["profile"] | {"connection": connection}
            write_whole(IDENTITIES / name / "machine.toml", tomli_w.dumps(profile))
    except InputError as error:
        raise click.UsageError(str(error)) from None


def make_certificates() -> None:
    folders, certificates = {}, {}
    for name in ("plant", *CLIENTS):
        program = CLIENT_PROGRAM if name in CLIENTS else PLANT_PROGRAM
        folders[name] = CertificateFolder(IDENTITIES / name / "pki")
        is_new = create_identity(folders[name], program, [name], datetime.now(UTC) + VALID_FOR)
        certificates[name] = folders[name].load_identity(program).certificate
        click.echo(f"{name}: {'made' if is_new else 'kept'} {fingerprint(certificates[name])}")
    for name in CLIENTS:
        folders[name].trust(certificates["plant"])
        folders["plant"].trust(certificates[name])


def make_users() -> None:
    users = {name: {"role": name, "password_file": f"{name}.password"} for name in CLIENTS}
    for name, user in users.items():
        own = IDENTITIES / name / "password"
        if not own.exists():
            write_whole(own, secrets.token_urlsafe(24))
        write_whole(PLANT / user["password_file"], own.read_bytes())
    write_whole(PLANT / "users.toml", tomli_w.dumps({"anonymous": "refused", "users": users}))


if __name__ == "__main__":
    main()
