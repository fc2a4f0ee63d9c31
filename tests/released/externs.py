"""Print the arguments, one to a line, by which rustc finds the crate and its dependencies as `cargo test` built them."""

import json
import subprocess
from pathlib import Path


def cargo(*arguments: str) -> list[str]:
    return subprocess.run(["cargo", *arguments, "--locked"], check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def main() -> None:
    # A crate can be built in two versions, and the tests must have the one that Cargo.toml names.
    direct = {tuple(line.split()[:2]) for line in cargo("tree", "--depth=1", "--prefix=none")}
    for message in map(json.loads, cargo("build", "--quiet", "--lib", "--bins", "--test=abi", "--message-format=json")):
        for file in message.get("filenames", []):
            crate, version = message["target"]["name"], message["package_id"].replace("#", "@").rpartition("@")[2]
            if file.endswith(".rlib") and any((name.replace("-", "_"), v) == (crate, f"v{version}") for name, v in direct):
                print(f"--extern={crate}={file}\n-Ldependency={Path(file).parent}")


if __name__ == "__main__":
    main()
