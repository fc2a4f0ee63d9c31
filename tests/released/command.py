"""Check that the command still has the flags, choices, defaults and JSON keys that command.txt lists.

    command.py MVREM            check
    command.py MVREM --print    print the list, as the first release did for command.txt
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

RUNS = {
    "default": "examples/hypertension.csv --draws 1000",
    "everything": "examples/comparison.csv --draws 500 --family t --dof 5 --leave-one-out --bilateral-all --true-values "
    "--prediction --combination 1,-1 --frequentist --interval lower-tail --warmup 200 --start 50,120,1,0,1",
    "frequentist": "examples/comparison.csv --frequentist-only",
    "stable": "examples/hypertension.csv --draws 500 --digits 1",
    "warned": "examples/hypertension.csv --draws 20 --family power-exponential --shape 0.8 --correlation 0.5 "
    "--columns study,x1,x2,u1,u2,_",
}


def output(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command)}\n{done.stderr}")
    return done.stdout


def flags(help_text: str) -> Iterator[str]:
    """Each flag with whether it takes a value, its choices, and a default that is a value and not a description."""
    for entry in re.split(r"\n(?= {2,6}-)", help_text)[1:]:
        text = " ".join(entry.split())
        if found := re.match(r"(?:(-\w), )?(--[\w-]+)( <)?", text):
            short, flag, value = found.groups()
            yield f"{flag} {'VALUE' if value else 'alone'}"
            if short:
                yield f"{flag} is {short}"
            for choices in re.findall(r"\[possible values: (.*?)\]", text):
                yield from (f"{flag} takes {choice}" for choice in choices.split(", "))
            yield from (f"{flag} defaults to {default}" for default in re.findall(r"\[default: (\S+)\]", text))


def keys(value: object, path: str) -> Iterator[str]:
    """The path of every key, and the type of what is not null."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")
    elif value is not None:
        yield f"{path} {'boolean' if isinstance(value, bool) else 'text' if isinstance(value, str) else 'number'}"


def interface(mvrem: str) -> list[str]:
    lines = [f"{command} {flag}" for command in ("fit", "study") for flag in flags(output(mvrem, command, "-h"))]
    for name, arguments in RUNS.items():
        lines += keys(json.loads(output(mvrem, "fit", "--json", *arguments.split())), f"{name} ")
    return list(dict.fromkeys(lines))


def main() -> None:
    present = interface(sys.argv[1])
    if sys.argv[2:] == ["--print"]:
        # A key is implied by its type or by what stands below it, and all variables have the keys of the first.
        for line, following in zip(present, [*present[1:], ""], strict=True):
            implied = following.startswith((f"{line} ", f"{line}.", f"{line}[")) and " ." in line
            if not implied and not re.search(r"\.variables\.(?!mu\[1\])\S+\.(?!median )", line):
                print(line)
    elif lost := set(Path(__file__).with_suffix(".txt").read_text().splitlines()) - set(present):
        sys.exit("released, and now changed or gone:\n" + "\n".join(sorted(lost)))


if __name__ == "__main__":
    main()
