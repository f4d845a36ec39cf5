import pytest

from edge.errors import InputError
from edge.site.advice import advise
from edge.site.reader import read_site
from edge.site.writer import site_toml

SITE = '[site]\nname = "a"\ntimezone = "UTC"\nvoltage_v = 230\nline_limit_a = 32\n'
CHARGER = '[[charger]]\nid = "CP1"\nspaces = ["P1", "P2"]\nlines = [2, 3, 1]\nmax_current_a = 32\n'
OPEN = '[ocpp]\nlisten = "0.0.0.0"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "site.toml").write_text(SITE + text)
        return read_site(tmp_path / "site.toml")

    return read


def test_a_site_of_chargers_needs_no_bus_and_listens_on_loopback(read):
    site = read(CHARGER + 'tags = ["ab", "P2=cd"]')
    point, (charger,) = site.points["P2"], site.chargers
    assert (point.lines, point.min_a, point.max_a, point.device) == ((2, 3, 1), 6, 32, "CP1")
    assert (site.ocpp_server.listen, site.ocpp_server.port) == ("127.0.0.1", 9000)
    assert (charger.tags_of("P1"), charger.tags_of("P2")) == ({"AB"}, {"AB", "CD"})
    assert read(site_toml(site).split("\n\n", 1)[1]) == site
    assert any("Only this computer" in note for note in advise(site))


@pytest.mark.parametrize(
    "text",
    [
        OPEN + 'password = "0123456789abcdef"\n' + CHARGER,
        OPEN + CHARGER + 'password = "0123456789abcdef"',
        OPEN + "allow_chargers_without_password = true\n" + CHARGER,
    ],
)
def test_beyond_loopback_a_password_or_a_waiver_will_do(read, text):
    assert not advise(read(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (OPEN + CHARGER, "expected a password here or under [ocpp]"),
        (OPEN + 'password = "put your own password here"\n' + CHARGER, "the manual's example"),
        (CHARGER + 'password = "Put your own password here "', "the manual's example"),
        (CHARGER + 'password = "secret"', "at least 16 characters, found 6"),
        (CHARGER + CHARGER.replace("P1", "P3").replace("CP3", "cp1"), "'cp1' is listed twice"),
        (CHARGER + CHARGER.replace("CP1", "CP2"), "the space 'P1' is listed twice"),
        (CHARGER.replace("CP1", "a/b"), "id: expected a name without /"),
        (CHARGER.replace("2, 3, 1", "2, 2"), "line 2 is named twice for 'CP1'"),
        (CHARGER.replace('"P1", "P2"', ""), "expected 1 to 16 spaces, found 0"),
        (CHARGER.replace("max_current_a = 32", ""), "expected max_current_a here"),
        (CHARGER + 'circuit = "nowhere"', "expected the name of a [[circuit]]"),
        (CHARGER + 'tags = ["P9=ab"]', "one of this charger's spaces"),
        (CHARGER + 'when_silent = "stops"\nlease_form = "none"', "holds or full with no lease"),
        (CHARGER + '[ocpp]\ncert_file = "a.pem"', "found only cert_file"),
        (CHARGER + "[web]\nport = 9000", "another than the page's"),
    ],
)
def test_a_mistake_is_named(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert words in str(refusal.value) and "secret" not in str(refusal.value)


def test_chargers_that_go_to_full_beyond_a_limit_earn_a_note(read):
    assert any("give 64 A" in note for note in advise(read(CHARGER + 'when_silent = "full"')))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('when_silent = "stops"', "has no proved_for at charger CP1"),
        ('when_silent = "stops"\nproved_for = "Acme One"', None),
        ("applies_within_s = 60\nlease_s = 20", "half of lease_s or more at charger CP1"),
        ('applies_within_s = 60\nlease_s = 20\nlease_form = "none"', None),
        ("applies_within_s = 60", None),
    ],
)
def test_keys_that_are_doubtful_together_earn_a_note(read, keys, words):
    notes = advise(read(OPEN + 'password = "0123456789abcdef"\n' + CHARGER + keys))
    assert [words in note for note in notes] == [True] * bool(words)
