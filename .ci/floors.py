"""Prints pip constraints that hold each dependency at the lowest version in pyproject.toml."""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FLOOR = re.compile(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)")


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = list(project["dependencies"])
    for extra, more in project["optional-dependencies"].items():
        # Users never install the developers' tools.
        if extra != "dev":
            requirements += more
    for requirement in requirements:
        floor = FLOOR.match(requirement)
        if not floor:
            sys.exit(f"pyproject.toml: write {requirement} with its lowest version, as NAME>=1.2")
        print(f"{floor[1]}=={floor[2]}")


if __name__ == "__main__":
    main()
