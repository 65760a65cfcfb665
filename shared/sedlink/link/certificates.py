"""Which certificates are trusted. The clients and the services agree on that."""

import os
import ssl
from functools import lru_cache

import certifi

from sedlink.errors import InputError


def tls_context(url: str) -> ssl.SSLContext:
    """Trusts `SSL_CERT_FILE` and `SSL_CERT_DIR` if either is set, and else the usual ones."""
    if not url.startswith("https"):  # Never used, and reading the certificates is slow.
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    return _load(os.environ.get("SSL_CERT_FILE") or None, os.environ.get("SSL_CERT_DIR") or None)


@lru_cache(maxsize=1)
def _load(file: str | None, folder: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=file, capath=folder)
    except OSError as error:
        raise InputError(f"cannot read SSL_CERT_FILE: {error.strerror}") from None
    if not (file or folder):
        # A company's own authority is among the system's. Some Pythons find none there at all.
        context.load_verify_locations(certifi.where())
    return context
