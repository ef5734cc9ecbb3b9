"""Loads a page in headless Chromium and runs a script in it."""
import html
import json
import os
import re
import shutil

FLAGS = ("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
         "--disable-component-update --disable-sync --enable-logging=stderr --virtual-time-budget=20000")

PROBE = """<script>(async () => {
    const get = (id) => document.getElementById(id);
    const result = document.createElement("pre");
    result.textContent = JSON.stringify(await (async () => { %s })());
    result.id = "result";
    document.body.append(result);
})();</script></body>"""


def evaluate(case, name, script):
    """Returns what the script does, having checked that the page is whole and the console stayed empty."""
    page = case.read(name)
    case.assertNotRegex(page, r"""(src|href)=["'](?!data:)""")
    head, _, tail = page.rpartition("</body>")
    probe = case.write("probe.html", head + PROBE % script + tail)
    sandbox = "--no-sandbox" if os.geteuid() == 0 else ""
    run = case.call(shutil.which("chromium") or "chromium-browser", FLAGS, sandbox, "--user-data-dir=profile",
                    "--dump-dom", probe.as_uri())
    case.assertNotIn(":CONSOLE", run.stderr)
    return json.loads(html.unescape(re.search(r'<pre id="result">(.*?)</pre>', run.stdout, re.DOTALL)[1]))
