"""Makes a self-signed OPC UA application certificate."""

import contextlib
import ipaddress
import os
import socket
import tempfile
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import quote

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from feedcore.errors import InputError
from feedcore.security.certificates import (
    CERTIFICATE_NAME,
    KEY_NAME,
    CertificateFolder,
    to_der,
)
from feedcore.security.trust import KEY_BITS

# The peer's clock may be behind ours.
_BACKDATED = timedelta(days=1)


def create_identity(
    folder: CertificateFolder, program: str, hosts: Iterable[str], until: datetime
) -> bool:
    """False, with nothing changed, if the folder has one already."""
    try:
        for part in (folder.trusted, folder.rejected):
            part.mkdir(parents=True, exist_ok=True)
        if _has_identity(folder):
            return False
        key = rsa.generate_private_key(public_exponent=65537, key_size=KEY_BITS[0])
        certificate = _self_signed(key, program, hosts, until)
        with tempfile.TemporaryDirectory(prefix=".partial", dir=folder.path) as scratch:
            draft = Path(scratch) / "own"
            draft.mkdir()
            (draft / CERTIFICATE_NAME).write_bytes(to_der(certificate))
            _write_key(draft / KEY_NAME, key)
            # Windows would not rename over an empty folder.
            with contextlib.suppress(OSError):
                folder.own.rmdir()
            try:
                # Both files appear at once, and a folder that holds anything is never replaced.
                draft.rename(folder.own)
            except OSError:
                if _has_identity(folder):
                    return False
                raise
    except OSError as error:
        raise InputError(f"{folder.path}: cannot be written: {error.strerror}") from None
    return True


def _has_identity(folder: CertificateFolder) -> bool:
    return any(folder.own.glob("*"))


def _write_key(path: Path, key: rsa.RSAPrivateKey) -> None:
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        file.write(pem)


def _self_signed(
    key: rsa.RSAPrivateKey, program: str, hosts: Iterable[str], until: datetime
) -> x509.Certificate:
    computer, public = quote(socket.gethostname()), key.public_key()
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"{program}@{computer}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "Feedbench"),
        ]
    )
    names = [
        x509.UniformResourceIdentifier(f"urn:{computer}:{program}"),
        *map(_host_name, dict.fromkeys([*hosts, computer, "localhost", "127.0.0.1"])),
    ]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    return (
        x509.CertificateBuilder(name, name, public, x509.random_serial_number())
        .not_valid_before(min(datetime.now(UTC), until) - _BACKDATED)
        .not_valid_after(until)
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.ExtendedKeyUsage(purposes), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(key, hashes.SHA256())
    )


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host)
