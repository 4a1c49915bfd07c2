import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium on the PATH")

OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.table')]
    .filter(box => box.scrollWidth > box.clientWidth).length"""
UNSEEN_LINES = """[...document.querySelectorAll('figure path')].filter(path =>
    getComputedStyle(path)[path.matches('.open') ? 'fill' : 'stroke'] == 'none'
    || path.getBoundingClientRect().width < 50).length"""
PAGE_OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"
UNFOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"
DEAD_LINKS = """[...document.querySelectorAll('a')].map(link => link.getAttribute('href'))
    .filter(target => !document.getElementById(target.slice(1)))"""


def test_the_report_works_offline_on_a_laptop_a_phone_and_on_paper(full_study):
    address, messages, requests = (full_study / "results/report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        page.on("console", lambda message: messages.append(message.text))
        page.on("pageerror", messages.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        page.evaluate(UNFOLD)
        assert page.locator("#point-0 figure").count() == 4 + 2 + 4 + 8 + 2
        assert page.evaluate(UNSEEN_LINES) == 0
        assert page.evaluate(DEAD_LINKS) == []
        assert page.evaluate(OVERFLOWING) == 0
        page.set_viewport_size({"width": 360, "height": 700})
        assert not page.evaluate(PAGE_OVERFLOWS)
        assert page.evaluate(UNSEEN_LINES) == 0
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
        assert page.evaluate(OVERFLOWING) == 0
        browser.close()
    assert messages == []
    assert [url for url in requests if not url.startswith("data:")] == [address]
