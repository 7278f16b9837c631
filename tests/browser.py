"""What Chromium makes of pages that are opened from files, in dark mode and with no network."""

import html
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

PHONE, LAPTOP = 390, 1280
PROBE = """<body><script>
const pause = () => new Promise(done => setTimeout(done, 1500));
async function look([address, width]) {
  const frame = Object.assign(document.createElement("iframe"), {src: address, width, height: 800});
  await new Promise(done => { frame.onload = done; document.body.append(frame) });
  await pause();
  const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
  const top = element => element.getBoundingClientRect().top;
  const isInView = element => element.checkVisibility() && 0 < top(element) && top(element) < 800;
  const seen = {
    requests: all("[src], link[href]").map(e => e.src || e.href).filter(url => !/^(file|data):/.test(url)),
    width: page.documentElement.scrollWidth,
    theme: page.documentElement.dataset.theme,
    text: page.querySelector("article, .bd-search-container").innerText,
    results: all("#search-results li a").map(link => link.getAttribute("href")),
    marked: all(".highlighted").filter(isInView).map(e => e.innerText),
  };
  all("details").forEach(fold => fold.open = true);
  seen.images = all("article img").map(image => (
    {alt: image.alt, scale: image.naturalWidth && image.getBoundingClientRect().width / image.naturalWidth}));
  seen.formulas = all("article .formula > svg").map(formula => formula.getBBox().width > 0);
  all(".bd-header-article .primary-toggle")[0].click();
  await pause();
  seen.scrolling = all("article :is(div, pre, .display)")
    .filter(e => e.scrollWidth > e.clientWidth + 1 && getComputedStyle(e).overflowX !== "visible")
    .map(e => [e.className, getComputedStyle(e, "::before").content]);
  seen.menu = all("dialog[open] nav a").map(link => link.innerText);
  frame.remove();
  return seen;
}
Promise.all(%s.map(look)).then(seen => document.body.textContent = JSON.stringify(seen));
</script>"""


def _chromium(scratch, address, *more):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not browser:
        pytest.skip("Chromium is not on PATH")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files virtual-time-budget=60000"
    flags += " force-dark-mode" + " no-sandbox" * (os.name == "posix" and os.geteuid() == 0)
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={scratch / 'profile'}"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", *more, address]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True).stdout


def visit(folder, pages, scratch):
    """What the probe saw of each page. A page is its address and the width of its window."""
    probe = scratch / "probe.html"
    probe.write_text(PROBE % json.dumps([(f"{folder.as_uri()}/{page}", width) for page, width in pages]))
    page = _chromium(scratch, probe.as_uri(), "--dump-dom")
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", page, re.S)[1]))


def on_paper(page, scratch):
    """The page printed on A4: its text, and the grey of each pixel of the first sheet."""
    if not shutil.which("pdftotext"):
        pytest.skip("Poppler's pdftotext is not on PATH")
    copy, pdf = page.with_name("a4.html"), scratch / "page.pdf"
    copy.write_bytes(page.read_bytes().replace(b"</head>", b"<style>@page { size: A4 }</style></head>"))
    _chromium(scratch, copy.as_uri(), f"--print-to-pdf={pdf}", "--no-pdf-header-footer")
    sheet = subprocess.check_output(["pdftoppm", "-gray", "-singlefile", "-r", "100", pdf])
    text = subprocess.check_output(["pdftotext", "-raw", pdf, "-"], encoding="utf-8")
    return text, np.asarray(Image.open(io.BytesIO(sheet)))
