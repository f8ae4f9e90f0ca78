"""``python -m tests.docs.pictures`` draws every picture of the manual."""

import json
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.blinks import real_blinks
from benchmarks.common import SHARED, run_python
from hhtcore.config.loading import read_config
from tests.docs.pages import ROOT
from tests.docs.tutorial import follow

PICTURES = ROOT / "docs/pictures"
WIDTH = 1100


def keep(source, name):
    """Save a picture for the manual, at the width of a page and in 256 colours, so it is small."""
    with Image.open(source) as picture:
        picture.thumbnail((WIDTH, 10 * WIDTH), Image.Resampling.LANCZOS)
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURES / name, optimize=True)


def of_the_tutorial(folder):
    follow(folder)
    keep(folder / "modes.png", "modes.png")
    keep(folder / "atoms.png", "atoms.png")
    keep(folder / "results/eyes/figures/simulated-contrast_closed_vs_open.png", "contrast.png")


def of_a_report(folder):
    config = read_config(ROOT / "config/physionet.yaml")
    config |= {"datasets": {"eyes": config["datasets"]["whole"]}, "mirror": str(SHARED / "data")}
    (folder / "study.json").write_text(json.dumps(config | {"detectors": []}))
    run_python("-m", "hhtcore", "run", "--configfile", "study.json", cwd=folder)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1000})
        page.goto((folder / "results/physionet/report.html").as_uri())
        page.screenshot(path=folder / "report.png")
        browser.close()
    keep(folder / "report.png", "report.png")


def of_blinks(folder):
    real_blinks(str(folder / "blinks.png"))
    keep(folder / "blinks.png", "blinks.png")


if __name__ == "__main__":
    for draw in of_the_tutorial, of_a_report, of_blinks:
        with tempfile.TemporaryDirectory() as name:
            draw(Path(name))
