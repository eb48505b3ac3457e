"""Certificate folders and password sources."""

import codecs
from datetime import UTC, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from feedcore.errors import InputError
from feedcore.security import certificates
from feedcore.security.certificates import CertificateFolder, read_certificate
from feedcore.security.generate import create_identity
from feedcore.security.passwords import PasswordSource
from tests.support import command


def made(path, days=1):
    folder = CertificateFolder(path)
    create_identity(folder, "test", [], datetime.now(UTC) + timedelta(days=days))
    return folder


@pytest.fixture
def ours(tmp_path):
    return made(tmp_path / "ours")


@pytest.fixture
def theirs(tmp_path):
    return made(tmp_path / "theirs")


def test_the_command_keeps_the_key_private_and_never_overwrites_it(tmp_path, theirs):
    folder = CertificateFolder(tmp_path / "new" / "pki")
    first = command("feedbench-plant", "certificate", folder.path, "--host", "plant.example")
    assert first.stdout.splitlines()[0] == str(folder.certificate_file)
    assert folder.key_file.stat().st_mode & 0o777 == 0o600
    assert b"plant.example" in folder.certificate_file.read_bytes()
    key = folder.key_file.read_bytes()
    again = command("feedbench-controller", "certificate", folder.path)
    assert again.returncode == 2 and "--if-missing" in again.stderr
    options = ("--if-missing", "--trust", theirs.certificate_file)
    assert command("feedbench-plant", "certificate", folder.path, *options).stdout == first.stdout
    assert folder.key_file.read_bytes() == key
    assert folder.check_peer(theirs.certificate_file.read_bytes()) is None
    assert {part.name for part in folder.path.iterdir()} == {"own", "trusted", "rejected"}


def test_moving_a_rejected_certificate_trusts_it(ours, theirs):
    der = theirs.certificate_file.read_bytes()
    distrust = ours.check_peer(der)
    (saved,) = ours.rejected.iterdir()
    assert distrust.kind == "untrusted" and str(saved) in distrust.problem
    saved.rename(ours.trusted / saved.name)
    assert ours.check_peer(der) is None
    assert ours.check_peer(der + ours.certificate_file.read_bytes()) is None


def test_a_trust_list_takes_pem_as_windows_saves_it_beside_other_files(ours, theirs):
    pem = read_certificate(theirs.certificate_file).public_bytes(Encoding.PEM).decode()
    saved = codecs.BOM_UTF16_LE + pem.replace("\n", "\r\n").encode("utf-16-le")
    (ours.trusted / "plant.crt").write_bytes(saved)
    (ours.trusted / "notes.txt").write_text("line 3")
    (ours.trusted / "old").mkdir()
    assert ours.check_peer(theirs.certificate_file.read_bytes()) is None


def test_rejected_certificates_are_bounded(ours, tmp_path, monkeypatch):
    monkeypatch.setattr(certificates, "MAX_REJECTED", 2)
    (ours.rejected / "notes.der").write_text("not ours to delete")
    for number in range(4):
        der = made(tmp_path / str(number)).certificate_file.read_bytes()
        ours.check_peer(der)
    kept = [file.read_bytes() for file in ours.rejected.iterdir()]
    assert len(kept) == 3 and der in kept and b"not ours to delete" in kept


def test_an_expired_certificate_is_refused_though_trusted(ours, tmp_path):
    expired = made(tmp_path / "expired", days=-1)
    ours.trust(read_certificate(expired.certificate_file))
    assert ours.check_peer(expired.certificate_file.read_bytes()).kind == "expired"
    with pytest.raises(InputError, match="expired on"):
        expired.load_identity("test")


@pytest.mark.parametrize("der", [b"", b"text", b"\x30\x82\x00\x02ab"])
def test_what_is_no_certificate_is_refused_and_not_saved(ours, der):
    assert ours.check_peer(der).kind == "invalid"
    assert not list(ours.rejected.iterdir())


def test_a_key_of_another_certificate_is_named(ours, theirs):
    ours.key_file.write_bytes(theirs.key_file.read_bytes())
    with pytest.raises(InputError, match="is not the key of"):
        ours.load_identity("test")


@pytest.mark.parametrize("saved", [b"p\xc3\xa4 ss", b"\xef\xbb\xbfp\xc3\xa4 ss \r\n"])
def test_a_password_file_is_read_as_people_save_it(tmp_path, saved):
    (tmp_path / "secret").write_bytes(saved)
    password = PasswordSource(password_file=tmp_path / "secret").read_password()
    assert password.get_secret_value() == "pä ss" and "ss" not in repr(password)


@pytest.mark.parametrize(("text", "cause"), [("", "no password in"), ("ab\ncd", "on one line")])
def test_a_missing_or_odd_password_is_bad_input(monkeypatch, text, cause):
    monkeypatch.setenv("SECRET", text)
    with pytest.raises(InputError, match=cause):
        PasswordSource(password_env="SECRET").read_password()
