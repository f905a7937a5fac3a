"""The certificate for HTTPS, without which a phone's browser gives a page no motion."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from aed.console.address import LOOPBACK, network_host
from devices.errors import InputError
from devices.files.folders import user_folder
from devices.files.textfile import replacing

OWN_FILE = "console.pem"  # the key and the certificate in one, so that they always match
LIFE = timedelta(days=820)  # iOS refuses one that lasts longer than 825
RENEWED_BEFORE = timedelta(days=7)


def tls_context(cert: Path | None = None, key: Path | None = None) -> ssl.SSLContext:
    """Prepare HTTPS for a console.

    Args:
        cert: Your own certificate, as PEM. None is a self-signed one, which is made on first use
            and kept, so that each phone warns only once.
        key: Its key, if that is not in the same file.

    Returns:
        The context to give to a server as `tls`.

    Raises:
        InputError: A file is missing or no PEM, or the key is not the certificate's.
    """
    if key and not cert:
        raise InputError("--key needs --cert: give the certificate that the key belongs to.")
    cert = cert or _own_certificate()
    for path in filter(None, (cert, key)):
        if not path.is_file():
            raise InputError(f"{path}: no such file.")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(cert, key, password="")  # never wait for one at a hidden prompt
    except ssl.SSLError:
        raise InputError(
            f"{cert}: cannot serve HTTPS with it. Give a PEM certificate with --cert, and its "
            "own key, with no password, in the same file or with --key."
        ) from None
    return context


def _own_certificate() -> Path:
    from cryptography import x509

    path = user_folder("certificate") / OWN_FILE
    with suppress(FileNotFoundError, ValueError):
        ends = x509.load_pem_x509_certificate(path.read_bytes()).not_valid_after_utc
        if ends - datetime.now(UTC) > RENEWED_BEFORE:
            return path
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, sync=True, private=True) as file:
        file.write(_self_signed_pem().decode())
    return path


def _self_signed_pem() -> bytes:
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    hosts = [LOOPBACK, "::1"]
    with suppress(InputError):
        hosts.append(network_host())
    names = [x509.DNSName("localhost"), *(x509.IPAddress(ip_address(host)) for host in hosts)]
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "AED trainer")])
    key, begins = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC) - timedelta(days=2)
    certificate = (
        x509.CertificateBuilder(
            subject, subject, key.public_key(), x509.random_serial_number(), begins, begins + LIFE
        )
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage([x509.oid.ExtendedKeyUsageOID.SERVER_AUTH]), False)
        .sign(key, hashes.SHA256())
    )
    secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    return secret + certificate.public_bytes(Encoding.PEM)
