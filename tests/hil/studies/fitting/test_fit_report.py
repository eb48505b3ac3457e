import base64
import io
from pathlib import Path

import numpy as np
from PIL import Image

from tests.browser import chromium, open_page  # noqa: F401


def test_the_report_shows_the_fit_offline(run, tables, open_page):  # noqa: F811
    train, test = (tables / f"lu-2009-turning-{part}.csv" for part in ("train", "test"))
    options = "--inputs speed,depth,feed --output ra --model quadratic --report r.html --test"
    assert run("fit", train, options, test).exit_code == 0
    page = open_page(Path("r.html").resolve(), width_px=390)
    assert "23.57 %" in page.inner_text("#figures")
    assert page.locator("#agreement .beyond circle").count() == 1
    assert page.locator("#anova tbody tr").count() == 12
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    # Ra rises with feed, which runs upwards in the second surface, so its top is darker.
    url = page.locator("#surfaces image").nth(1).get_attribute("href")
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))))
    assert pixels[0].mean() < pixels[-1].mean() - 50


def test_one_input_an_outlier_and_markup_in_a_name(run, open_page):  # noqa: F811
    rows = (f"{n},{900 if n == 6 else 3 * n + n % 2}" for n in range(1, 15))
    Path("t.csv").write_text("\n".join(["<b>f</b>,y", *rows]))
    assert run("fit t.csv --inputs 1 --output y --model power --report r.html").exit_code == 0
    page = open_page(Path("r.html").resolve())
    assert page.locator("b, #surfaces").count() == 0
    assert "<b>f</b>" in page.text_content("#effects")
    assert page.inner_text("#suspects tbody").split()[:3] == ["7", "6", "900"]
