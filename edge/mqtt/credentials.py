"""The password and the certificates, read for each connection, so that new ones need no restart."""

import ssl

from edge.credentials import client_context, read_secret, systemd_credential, unusable
from edge.site.mqtt import Mqtt


def read_password(settings: Mqtt) -> str | None:
    """Raises InputError."""
    return read_secret(settings.password_file, "mqtt-password")


def tls_context(settings: Mqtt) -> ssl.SSLContext:
    """Raises InputError."""
    context = client_context(settings.ca_file)
    if settings.cert_file:
        key_file = settings.key_file or systemd_credential("mqtt-key")
        try:
            # Without a password, OpenSSL would ask the terminal for that of an encrypted key.
            context.load_cert_chain(settings.cert_file, key_file, password="")
        except OSError as error:
            files = f"{settings.cert_file} and {key_file}" if key_file else f"{settings.cert_file}"
            raise unusable(files, "a certificate and its unencrypted key", error) from error
    return context
