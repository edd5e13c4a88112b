"""`python -m tests.views.report.picture` retakes docs/report.png."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import dcte
from tests.support import PAPER_EXAMPLE, ROOT
from tests.views.report.reading import press


def main():
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        report = Path(folder, "run.html")
        dcte.solve(PAPER_EXAMPLE, algorithm="dimctef", log_tables=True, report=report)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 1500}, reduced_motion="reduce")
        page.goto(report.as_uri())
        page.locator(".link-label").first.wait_for()
        press(page, "CF of iteration 2")
        press(page, "Next message")
        page.mouse.move(0, 0)
        last = page.locator("#bounds").bounding_box()
        area = {"x": 0, "y": 0, "width": 1360, "height": last["y"] + last["height"] + 12}
        page.screenshot(path=ROOT / "docs" / "report.png", clip=area)


if __name__ == "__main__":
    main()
