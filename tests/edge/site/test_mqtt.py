import pytest

from edge.errors import InputError
from edge.site.reader import read_site
from edge.site.writer import site_toml
from hil.realtime.live import live_site


@pytest.fixture
def read(tmp_path):
    def read(table):
        path = tmp_path / "site.toml"
        path.write_text(f"{site_toml(live_site())}\n[mqtt]\n{table}")
        return read_site(path).mqtt

    return read


def test_a_host_is_enough_and_gives_no_commands(read):
    mqtt = read('host = "broker.lan"')
    assert (mqtt.broker_port, mqtt.uses_tls) == (1883, False)
    assert (mqtt.commands, mqtt.discovery, mqtt.discovery_spaces) == (False, True, False)


def test_a_certificate_means_tls(read, tmp_path):
    mqtt = read('host = "::1"\nca_file = "ca.crt"')
    assert (mqtt.broker_port, mqtt.uses_tls, mqtt.ca_file) == (8883, True, tmp_path / "ca.crt")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('host = ""', "host: expected a bare name"),
        ('host = "broker.lan:1883"', "host: expected a bare name"),
        ('host = "mqtt://me:sesame@broker.lan"', "a URL with a login"),
        ('host = "h"\npassword = "sesame"', "did you mean 'password_file'"),
        ('host = "h"\npassword_file = "p"', "expected a username"),
        ('host = "h"\nkey_file = "k"', "expected a cert_file"),
        ('host = "h"\ntls = false\nca_file = "c"', "tls: expected true"),
        ('host = "h"\ndiscovery_prefix = "ha/#"', "discovery_prefix: expected"),
    ],
)
def test_mistakes_are_named(read, table, message):
    with pytest.raises(InputError, match=message) as raised:
        read(table)
    assert "sesame" not in str(raised.value)
