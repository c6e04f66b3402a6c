"""The report in a real browser, and the display in a notebook."""

import hashlib
import os
import shutil
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from playwright.sync_api import sync_playwright

import verigen

DESKTOP, PHONE = 1280, 360


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=os.geteuid() != 0,  # Chromium has no sandbox for root
            args=["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"],
        )


@pytest.fixture
def show(browser, tmp_path):
    """Open an answer's report offline, and require that it asks for nothing but itself."""
    context, requests, errors = browser.new_context(offline=True), [], []

    def open_report(answer):
        answer.save_report(path := tmp_path / "report.html")
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())
        assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
        assert not errors
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        for width in PHONE, DESKTOP:
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator("img").first.bounding_box()["y"] < 500
        return page

    yield open_report
    context.close()


def test_the_page_of_a_proof(show, from_data, tmp_path):
    page = show(from_data)
    assert page.inner_text("h1").startswith("Proved: ")
    names = [text.lower() for text in page.locator("h3").all_inner_texts()]
    assert {"proof proved", "robust proof proved", "evidence supported"} <= set(names)

    numerator, denominator = (page.locator("mfrac > mrow").nth(i).bounding_box() for i in (0, 1))
    assert numerator["y"] < denominator["y"]  # the browser did typeset it
    assert "±" in page.locator(".equations").first.text_content()

    text = page.inner_text("body")
    assert not page.locator("#file, #column, #unit").count()
    assert "<i id=file>.csv" in text and "<b id=column>" in text
    record = Path(from_data.command.split("'")[1])
    assert hashlib.sha256(record.read_bytes()).hexdigest() in text
    assert from_data.command in text

    with page.expect_download() as download:
        page.click("a[download]")
    download.value.save_as(tmp_path / "proof.json")
    assert verigen.check(tmp_path / "proof.json").verdict == "proved"
    assert 2 <= page.pdf().count(b"/Type /Page\n") <= 5


def test_the_page_of_a_model(show, from_data):
    page = show(from_data.model)
    assert "Forecast" in page.inner_text("dl")
    assert "proved" not in page.inner_text("body").lower()


@pytest.mark.parametrize("verdict", ["refuted", "unknown"])
def test_the_page_of_another_verdict(show, request, verdict):
    result = request.getfixturevalue(verdict)
    page = show(result)
    assert page.inner_text("h1").lower().startswith(verdict)
    assert result.reason in page.inner_text(".card")
    assert not page.locator("a[download], .proved").count()


def test_the_page_of_several_equilibria(show, wells):
    assert show(wells).locator("a[download]").count() == 2


def test_a_notebook_shows_mathematics_and_a_picture_but_no_markup(from_data):
    for answer in from_data, from_data.model:
        source = answer._repr_markdown_()
        html = MarkdownIt().render(source)
        assert "$$\n\\begin{aligned}" in source
        assert '<img src="data:image/png;base64,' in html
        assert "<i " not in html and "<u " not in html
