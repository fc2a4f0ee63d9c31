"""Prints the file NOTICES: the licence of each crate that goes into the libraries or the command.

python3 scripts/notices.py > NOTICES
"""

import json
import re
import subprocess
import sys
from pathlib import Path

TARGETS = [
    "x86_64-unknown-linux-gnu",
    "x86_64-pc-windows-gnu",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
]
#: Where a crate offers a choice, it is taken under the first of these.
PREFERRED = ["MIT", "Apache-2.0"]


def cargo(*arguments: str) -> str:
    return subprocess.check_output(
        ["cargo", *arguments, "--locked"], cwd=Path(__file__).parents[1], text=True
    )


def licences(expression: str) -> list[str]:
    choices = [
        re.split(r" OR | ?/ ?", term.strip("()")) for term in expression.split(" AND ")
    ]
    return [
        next((name for name in PREFERRED if name in choice), choice[0])
        for choice in choices
    ]


def texts(folder: Path, chosen: list[str]) -> list[str]:
    """Its licence files, but for those of licences that were not chosen."""
    others = [
        word
        for word in ("APACHE", "MIT", "UNLICENSE", "0BSD", "ZLIB")
        if word not in " ".join(chosen).upper()
    ]
    files = [
        file
        for file in sorted(folder.iterdir())
        if re.match(r"(?i)(un)?licen[cs]e|copy|notice", file.name)
    ]
    kept = [
        file
        for file in files
        if file.is_file() and not any(word in file.name.upper() for word in others)
    ]
    return [
        "\n".join(map(str.rstrip, file.read_text("utf-8").strip().splitlines()))
        for file in kept
    ]


def main() -> None:
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo(
        "tree",
        *targets,
        "--edges=normal,no-proc-macro",
        "--prefix=none",
        "--format={p}",
    )
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    holders: dict[str, list[str]] = {}
    needed: set[str] = set()
    for crate in json.loads(cargo("metadata", "--format-version=1", *platforms))[
        "packages"
    ]:
        if crate["source"] and f"{crate['name']} v{crate['version']}" in linked:
            chosen = licences(crate["license"])
            needed.update(chosen)
            found = texts(Path(crate["manifest_path"]).parent, chosen)
            for text in found or [
                f"The crate holds no licence file. Its authors: {', '.join(crate['authors'])}"
            ]:
                holders.setdefault(text, []).append(
                    f"{crate['name']} ({' AND '.join(chosen)})"
                )

    holders[
        Path(__file__).with_name("mingw-w64.licence").read_text("utf-8").strip()
    ] = ["mingw-w64 (ZPL-2.1)"]

    lines = [
        "mvrem is under MIT OR Apache-2.0. Its binaries also hold Rust's standard library (MIT, Copyright (c) The Rust",
        "Project Contributors) and some or all of the crates below, and so are under",
        "",
        "    " + " AND ".join(sorted(needed)),
        "",
        "Those for Windows also hold start-up code of mingw-w64, and GCC's unwinder, whose licence asks for no notice.",
    ]
    for text, crates in holders.items():
        lines += ["", "=" * 100, *crates, "", text]
    sys.stdout.buffer.write("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main()
