"""TLS, where Dask is set to require it or an address asks for it."""

import ssl
from typing import TYPE_CHECKING

from dcte.common.errors import InputError

if TYPE_CHECKING:
    from distributed import Security

_ENCRYPTED = ("tls", "wss")
_SETTINGS = "distributed.comm.tls"


def for_own_cluster() -> "Security":
    """Dask's own settings. If they require encryption but lack a certificate, a new one is made."""
    security = _configured()
    if not security.require_encryption:
        return type(security)(require_encryption=False, tls_ca_file=None)
    if all(_has_certificate(security, role) for role in ("client", "scheduler", "worker")):
        return security
    try:
        return security.temporary()  # type: ignore[no-any-return]
    except ImportError:
        raise InputError(
            "Dask is set to require encryption, and has no certificates for a new cluster: set "
            f"them under {_SETTINGS}, or run pip install cryptography to have them made"
        ) from None


def for_joining(address: str) -> "Security":
    import dask.config

    security = _configured()
    scheme, is_named, _ = address.partition("://")
    scheme = scheme if is_named else dask.config.get("distributed.comm.default-scheme")
    if not _has_certificate(security, "client") and scheme in _ENCRYPTED:
        raise InputError(
            f"'{address}' needs certificates: set ca-file, client.cert and client.key under "
            f"{_SETTINGS} in Dask's configuration"
        )
    if security.require_encryption and scheme in ("tcp", "ws"):
        raise InputError(
            f"Dask is set to require encryption, which '{address}' does not use: "
            "give the scheduler's tls:// address"
        )
    return security


def _configured() -> "Security":
    from distributed import Security

    try:
        return Security()
    except ValueError as error:
        raise InputError(f"Dask's configuration is wrong: {error}") from None


def _has_certificate(security: "Security", role: str) -> bool:
    try:
        arguments = security.get_connection_args(role)
    except OSError as error:
        files = security.get_tls_config_for_role(role)
        named = ", ".join(str(files[key]) for key in ("ca_file", "cert", "key") if files[key])
        cause = "one is not valid" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"cannot use the {role}'s certificates that Dask's {_SETTINGS} names ({named}): {cause}"
        ) from None
    return arguments["ssl_context"] is not None
