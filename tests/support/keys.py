"""Pairs of keys for servers on loopback."""

import ssl
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

PEM = serialization.Encoding.PEM


def make_pair(folder, name="own", from_days=-1, until_days=89):
    """A certificate for 127.0.0.1 that signs itself. Gives `cert_file` and `key_file`."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    span = now + timedelta(from_days), now + timedelta(until_days)
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(subject, subject, key.public_key(), 1, *span)
    certificate = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    files = {"cert_file": folder / f"{name}.crt", "key_file": folder / f"{name}.key"}
    files["cert_file"].write_bytes(certificate.public_bytes(PEM))
    form = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    files["key_file"].write_bytes(key.private_bytes(PEM, *form))
    return files


def serving_context(files):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(files["cert_file"], files["key_file"])
    return context
