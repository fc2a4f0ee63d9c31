"""The web page: from an edit of a table of twelve laboratories until the report is drawn, beside the command."""

import json
import os
import shutil
import subprocess
import tempfile

from .bench import Bench
from .data import ROOT
from .markdown import Table, middle, ratio

ROWS = ["plain_n12", "dof_n12", "p2_n12"]


def measure(bench: Bench) -> None:
    subprocess.run([ROOT / "scripts/page"], check=True, stdout=subprocess.DEVNULL)
    table = Table("The web page, in elapsed time", "data", "page, ms", "command, ms", "page / command")
    for name in filter(bench.wants, ROWS):
        with tempfile.TemporaryDirectory() as work:
            programs = {"MVREM": str(bench.present.folder / "mvrem"), "CHROMIUM": shutil.which("chromium") or "chromium"}
            environment = {**os.environ, **programs, "PAGE": str(ROOT / "target/mvrem.html"), "WORK": work}
            script = ["node", str(ROOT / "bindings/web/tests/speed.mjs"), str(bench.own_file(name)), str(len(bench.seeds))]
            pairs = json.loads(subprocess.check_output(script, env=environment))
        page, command = ([1000 * pair[k] for pair in pairs] for k in (0, 1))
        table.row(name, middle(page), middle(command), ratio(page, command))
