from playwright.sync_api import expect

from edge.firmware import device_update
from hil.devices import updater
from tests.support.firmware import MASTER, image, trusting
from tests.support.pages import MARKUP, PHONE, fits
from tests.support.served import serving


def test_an_operator_checks_starts_follows_and_cancels_a_roll_out(visit, monkeypatch):
    monkeypatch.setattr(device_update, "HEALTHY_FOR_S", 0.5)
    monkeypatch.setattr(updater, "BOOT_S", 0.2)
    with serving(firmware=trusting()) as park:
        page = visit(park.client.call("POST", "/api/session", {})["url"], PHONE)
        page.get_by_role("link", name="Firmware").click()
        expect(page.get_by_text("3 masters on 1.0.0. 6 slaves on 1.0.0.")).to_be_visible()

        def check(name, data):
            file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
            page.get_by_label("Signed images").set_input_files([file])
            page.get_by_role("button", name="Check").click()

        check(MARKUP, image(MASTER, signed=False))
        expect(page.get_by_text(f"{MARKUP}: the image is unsigned.")).to_be_visible()
        check("master.bin", image(MASTER))
        expect(page.get_by_text("This would update 3 masters to 2.0.0")).to_be_visible()
        assert fits(page)
        page.get_by_role("button", name="Start the roll-out").click()
        expect(page.get_by_text("Watching the canary, main:1")).to_be_visible()
        expect(page.get_by_role("progressbar")).to_be_visible()
        page.get_by_role("button", name="Cancel the roll-out").click()
        expect(page.get_by_role("cell", name="1 of 3 devices updated")).to_be_visible()
        expect(page.get_by_text("2 masters on 1.0.0. 1 master on 2.0.0.")).to_be_visible()
