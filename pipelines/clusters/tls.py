"""The certificates for a scheduler that asks for TLS."""

import ssl
from pathlib import Path

from distributed import Security

from ..errors import UsageError
from .file import Tls, beside


def security_of(tls: Tls, path: Path) -> Security:
    """Each file is tried here, because OpenSSL's errors do not say which one is at fault."""
    files = {key: beside(path, named) for key, named in tls}
    for key, file in files.items():
        try:
            file.read_bytes()
        except OSError as error:
            raise UsageError(f"{path}, tls.{key}: cannot read {file}: {error.strerror}.") from None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        context.load_verify_locations(files["ca"])
    except ssl.SSLError:
        raise UsageError(f"{path}, tls.ca: {files['ca']} is not a PEM certificate.") from None
    try:
        context.load_cert_chain(files["certificate"], files["key"], password="")
    except ssl.SSLError:
        raise UsageError(
            f"{path}, tls: {files['certificate']} and {files['key']} are not a pair. "
            "Give a PEM certificate and its own key, with no passphrase."
        ) from None
    return Security(
        require_encryption=True,
        tls_ca_file=str(files["ca"]),
        tls_client_cert=str(files["certificate"]),
        tls_client_key=str(files["key"]),
    )
