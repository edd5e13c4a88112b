"""Writes the invitations and the broker's configuration, and finds the broker's program."""

import datetime
import ipaddress
import json
import os
import secrets
import shutil
import sysconfig
from collections.abc import Sequence
from pathlib import Path

from pydantic import SecretStr

from dcte.agents.broker.invitation import (
    INSTALL,
    MAX_PARTIES,
    Address,
    Invitation,
    is_loopback,
    subject,
    user,
)
from dcte.common.errors import InputError
from dcte.common.files import check_file_names, make_folder, write_secret

CONFIGURATION = "broker.conf"
_CERTIFICATE, _KEY = "broker.crt", "broker.key"
_VALID_FOR = datetime.timedelta(days=365)
_CLOCK_SKEW = datetime.timedelta(days=1)


def invite(names: Sequence[str], folder: Path, broker: str) -> list[Path]:
    """Returns the files that it wrote. It replaces none, since a party may hold a copy."""
    address = Address.parse(broker)
    check_file_names(names, "party")
    if len(names) > MAX_PARTIES:
        raise InputError(f"a run has at most {MAX_PARTIES} parties, not {len(names):,}")
    passwords = [secrets.token_hex(24) for _ in names]
    texts = {CONFIGURATION: _configuration(address, passwords)}
    authority = None
    if address.tls:
        authority, texts[_CERTIFICATE], texts[_KEY] = _certificates(address.host)
    for name, password in zip(names, passwords, strict=True):
        texts[f"{name}.invite"] = Invitation(
            party=name,
            parties=tuple(names),
            broker=str(address),
            password=SecretStr(password),
            authority=authority,
        ).to_json()
    for path in (folder / name for name in texts):
        if os.path.lexists(path):
            raise InputError("it exists already: remove it, or choose another folder", path)
    make_folder(folder, 0o700)
    for name, text in texts.items():
        write_secret(folder / name, text)
    return [folder / name for name in texts]


def _configuration(address: Address, passwords: Sequence[str]) -> str:
    """NATS reads JSON. With an `allow` list, all other subjects are denied."""
    users = [
        {
            "user": user(party),
            "password": password,
            "permissions": {
                "publish": {"allow": [subject(party, "*")]},
                "subscribe": {"allow": [subject("*", party)]},
            },
        }
        for party, password in enumerate(passwords)
    ]
    settings: dict[str, object] = {
        # The name by which others reach this machine need not be an address of its own.
        "host": address.host
        if is_loopback(address.host)
        else "::"
        if ":" in address.host
        else "0.0.0.0",
        "port": address.port,
        "authorization": {"timeout": 10, "users": users},
    }
    if address.tls:
        settings["tls"] = {"cert_file": _CERTIFICATE, "key_file": _KEY, "timeout": 10}
    return json.dumps(settings, indent=2) + "\n"


def _certificates(host: str) -> tuple[str, str, str]:
    """A new authority's certificate, and the broker's with its key. The authority's key is lost."""
    try:
        from cryptography import x509
        from cryptography.hazmat.primitives import hashes, serialization
        from cryptography.hazmat.primitives.asymmetric import ec
    except ImportError:
        raise InputError(f"TLS needs the package cryptography: {INSTALL}") from None
    signer, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    now = datetime.datetime.now(datetime.UTC)

    def name(text: str) -> x509.Name:
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    def signed(holder: str, public: ec.EllipticCurvePublicKey, *more: x509.ExtensionType) -> str:
        builder = x509.CertificateBuilder(
            issuer_name=name("dcte invite"),
            subject_name=name(holder),
            public_key=public,
            serial_number=x509.random_serial_number(),
            not_valid_before=now - _CLOCK_SKEW,
            not_valid_after=now + _VALID_FOR,
        )
        issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(signer.public_key())
        for extension in (x509.SubjectKeyIdentifier.from_public_key(public), issuer, *more):
            critical = isinstance(extension, x509.BasicConstraints | x509.KeyUsage)
            builder = builder.add_extension(extension, critical)
        certificate = builder.sign(signer, hashes.SHA256())
        return certificate.public_bytes(serialization.Encoding.PEM).decode()

    known_as: x509.GeneralName
    try:
        known_as = x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        try:
            known_as = x509.DNSName(host.encode("idna").decode())
        except ValueError:
            raise InputError(f"'{host}' is neither a host's name nor an address") from None
    signs_only = x509.KeyUsage(False, False, False, False, False, True, False, False, False)
    serves = x509.ExtendedKeyUsage([x509.oid.ExtendedKeyUsageOID.SERVER_AUTH])
    pem = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return (
        signed("dcte invite", signer.public_key(), x509.BasicConstraints(True, 0), signs_only),
        signed("broker", key.public_key(), x509.SubjectAlternativeName([known_as]), serves),
        key.private_bytes(*pem, serialization.NoEncryption()).decode(),
    )


def server_program() -> str | None:
    """The system's own `nats-server`, or else the one that the extra put beside this Python."""
    folders = os.environ.get("PATH", os.defpath).split(os.pathsep)
    beside = sysconfig.get_path("scripts")
    ordered = [*(folder for folder in folders if folder != beside), "/usr/sbin", beside]
    return shutil.which("nats-server", path=os.pathsep.join(filter(None, ordered)))


def broker_command(folder: Path, listen: str | None) -> list[str]:
    """To be run in `folder`. It refuses to listen beyond this machine without TLS."""
    path = folder / CONFIGURATION
    try:
        settings = json.loads(path.read_bytes())
        host, has_tls = listen or str(settings["host"]), "tls" in settings
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}; `dcte invite` writes it", path) from None
    except (ValueError, KeyError, TypeError):
        raise InputError("it is not the JSON that `dcte invite` writes", path) from None
    if not (has_tls or is_loopback(host)):
        raise InputError(f"listening on {host} needs TLS: give `dcte invite` that address", path)
    if not (program := server_program()):
        raise InputError(f"there is no nats-server: install your system's, or {INSTALL}")
    return [os.path.abspath(program), "--config", CONFIGURATION, "--addr", host]  # noqa: PTH100
