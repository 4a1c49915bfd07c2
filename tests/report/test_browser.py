import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH")

OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.table')]
    .filter(box => box.scrollWidth > box.clientWidth).length"""
BROKEN_PICTURES = "[...document.images].filter(image => !image.naturalWidth).length"
DEAD_LINKS = """[...document.querySelectorAll('a')].map(link => link.getAttribute('href'))
    .filter(target => !document.getElementById(target.slice(1)))"""


def test_the_report_works_offline_on_a_laptop_and_on_paper(full_study):
    address, messages, requests = (full_study / "results/report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", messages.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.locator("img").count() == 7
        assert page.evaluate(BROKEN_PICTURES) == 0
        assert page.evaluate(DEAD_LINKS) == []
        assert page.evaluate(OVERFLOWING) == 0
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
        assert page.evaluate(OVERFLOWING) == 0
        browser.close()
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
