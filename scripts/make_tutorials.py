"""Renew the output and the pictures of the tutorials, by following them on the invented data.

Usage: python -m scripts.make_tutorials
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from scripts.checkouts import PROJECT
from tests.report.browser import open_browser

TUTORIALS = [PROJECT / "docs" / "start" / name for name in ("planner.md", "researcher.md")]
IMAGES = PROJECT / "docs" / "images"
SCREENSHOTS = {
    "report.png": ("report.html", "body", 760),
    "report-load.png": ("report.html", "#load", 760),
}
"""For each picture of a page: the page, the element at its top, and its height. The rest a tutorial saves."""
SCREEN_WIDTH = 1100


def renew(tutorial: Path, folder: Path) -> None:
    player = [sys.executable, PROJECT / "scripts" / "play_page.py", tutorial]
    text = subprocess.check_output(player, cwd=folder, text=True)
    tutorial.write_text(text)
    (workspace,) = folder.iterdir()
    for name in re.findall(r"\]\(\.\./images/(.+?)\)", text):
        if name in SCREENSHOTS:
            page, element, height = SCREENSHOTS[name]
            _photograph(workspace / page, element, height, workspace / name)
        # A palette makes the file a third of the size.
        picture = Image.open(workspace / name).convert("RGB")
        picture.quantize(dither=Image.Dither.NONE).save(IMAGES / name, optimize=True)


def _photograph(page: Path, element: str, height: int, target: Path) -> None:
    screen = {"width": SCREEN_WIDTH, "height": height, "deviceScaleFactor": 1, "mobile": False}
    with open_browser() as browser:
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        browser.get(page.as_uri())
        browser.execute_script("document.querySelector(arguments[0]).scrollIntoView()", element)
        browser.save_screenshot(target)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    for tutorial in TUTORIALS:
        with tempfile.TemporaryDirectory() as folder:
            renew(tutorial, Path(folder))


if __name__ == "__main__":
    main()
