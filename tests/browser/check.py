"""Usage: check.py CHROMIUM FOLDER. Loads each page of the folder, and then spoilt copies that must be caught."""

import re
import signal
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

from chromium import Tab, open_tab

LAYOUT = Path(__file__).with_name("layout.js").read_text(encoding="utf-8")
SECONDS_ALLOWED = 600
# In CSS pixels; that for print is the width of A4 within the margins.
WIDTHS = {"print": 680, "screen": 800}


def faults(tab: Tab, page: Path) -> list[str]:
    tab.load(page)
    found: list[str] = []
    for media, width in WIDTHS.items():
        tab.call("Emulation.setEmulatedMedia", media=media)
        tab.call("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1, mobile=False)
        found += [f"{fault} ({media})" for fault in tab.evaluate(LAYOUT)]
    urls = [event["request"]["url"] for event in tab.sent("Network.requestWillBeSent")]
    found += [f"request: {url}" for url in urls if url != page.resolve().as_uri() and not url.startswith("data:")]
    found += [f"error: {event['entry']['text']}" for event in tab.sent("Log.entryAdded")]
    for method in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled"):
        found += [f"error: {event}" for event in tab.sent(method)]
    return found


class NoContent(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response_only(204)
        self.end_headers()


def spoilt_copies(html: str, port: int) -> list[tuple[str, str]]:
    """Pairs of the fault to be found and a page that has it."""
    unguarded = re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", html)
    image = f'<img src="http://127.0.0.1:{port}/logo.png"></body>'
    return [
        ("request", unguarded.replace("</body>", image)),
        ("error", html.replace("</body>", image)),
        ("error", unguarded.replace("</body>", "<script>undefined.x</script></body>")),
        ("error", html.replace('<path d="M', '<path d="MNaN', 1)),
        ("overlap", re.sub(r"<text.*?</text>", r"\g<0>\g<0>", html, count=1)),
        ("clipped", html.replace('<text x="', '<text x="-', 1)),
        ("too wide", html.replace("<table>", '<table style="width: 200%">', 1)),
    ]


def main(program: str, folder: Path) -> int:
    signal.signal(signal.SIGALRM, lambda *_: sys.exit("Chromium does not answer"))
    signal.alarm(SECONDS_ALLOWED)
    pages, failures = sorted(folder.glob("*.html")), []
    with open_tab(program, folder / "profile") as tab, ThreadingHTTPServer(("127.0.0.1", 0), NoContent) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        for page in pages:
            failures += [f"{page.name}: {fault}" for fault in faults(tab, page)]
        copies = spoilt_copies((folder / "hypertension.html").read_text(encoding="utf-8"), server.server_port)
        for number, (expected, html) in enumerate(copies):
            copy = folder / f"spoilt-{number}.htm"
            copy.write_text(html, encoding="utf-8")
            if not any(fault.startswith(expected) for fault in faults(tab, copy)):
                failures.append(f"{copy.name}: the check misses its fault ({expected})")
        server.shutdown()
    print("\n".join(failures) or f"{len(pages)} pages are sound, and {len(copies)} spoilt copies were caught")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], Path(sys.argv[2])))
