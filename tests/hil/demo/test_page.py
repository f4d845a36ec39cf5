import json
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

from edge.site.web import Web
from edge.site.writer import site_toml
from hil.realtime.live import live_site


def test_the_demo_prints_an_address_that_is_logged_in(tmp_path):
    site, log = tmp_path / "site.toml", tmp_path / "log.csv"
    site.write_text(site_toml(live_site(web=Web(port=0))))
    log.write_text(
        "space,arrival,due,departure,energy_kwh\nA1,2026-01-12T18:00,2026-01-13T07:00,,9\n"
    )
    command = [sys.executable, "-m", "edge", "demo", "--config", site, "--sessions", log]
    with subprocess.Popen([*command, "--speed", "1"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            url = urlsplit(next(line for line in demo.stdout if "http://" in line).split()[-1])
            session = {"Authorization": "Bearer " + url.fragment.removeprefix("login=")}
            with closing(HTTPConnection(url.netloc, timeout=30)) as http:
                http.request("GET", "/api/view", headers=session)
                assert json.load(http.getresponse())["site"] == "test"
        finally:
            demo.terminate()
            demo.communicate()
