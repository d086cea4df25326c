"""Builds the sdist and a wheel from it, installs that outside the checkout, and uses it.

python .ci/check_package.py [--git]

With --git, it installs the last commit from a git URL instead. Dependencies are borrowed from the
environment that runs this script.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("airspace", "atcsim", "atcsim_guard", "controllers", "scenarios", "simulator")
# A stale egg-info would put files into the sdist that pyproject.toml forgets.
LEFTOVERS = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def call(*command: str | Path, cwd: Path) -> str:
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def copy_source(source: Path) -> None:
    source.mkdir()
    for name in PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=LEFTOVERS)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)


def built_wheel(source: Path, scratch: Path) -> Path:
    call(sys.executable, "-m", "build", "--outdir", "dist", source, cwd=scratch)
    (wheel,) = (scratch / "dist").glob("*.whl")
    return wheel


def install(what: str | Path, home: Path) -> Path:
    """Gives the new environment's site-packages."""
    venv.create(home, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin" / "python")
    call(*pip, "install", "--no-deps", "--no-compile", what, cwd=home)
    (site,) = home.glob("lib/python*/site-packages")
    # The .pth files in a folder added like this are not run, so an editable install stays unseen.
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return site


def files_in(folder: Path) -> set[Path]:
    paths = (path for name in PACKAGES for path in (folder / name).rglob("*"))
    return {path.relative_to(folder) for path in paths if path.is_file()}


def try_a_plug_in(home: Path, scratch: Path) -> None:
    atcsim = home / "bin" / "atcsim"
    call(atcsim, "new-controller", "trial", cwd=scratch)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin" / "python")
    call(*pip, "install", "./trial", cwd=scratch)
    if "trial" not in call(atcsim, "controllers", cwd=scratch).split():
        sys.exit("the scaffolded controller is not listed")
    call(atcsim, "check-controller", "trial", cwd=scratch)
    call(atcsim, "run", "demo", "--controller", "trial", "--strict", cwd=scratch)
    call(atcsim, "montecarlo", "demo", "--controller=trial", "--runs=2", "--out=study", cwd=scratch)
    (entry,) = json.loads((scratch / "study" / "summary.json").read_text())["controllers"]
    if entry["failed_runs"] or entry["runs_with_loss"]:
        sys.exit(f"the scaffolded controller's study went wrong: {entry}")
    print("Scaffolded, installed, checked and flew a plug-in.")


def try_beside_a_users_files(home: Path, scratch: Path) -> None:
    """A folder of data and a plug-in may have the names of our packages."""
    folder = scratch / "namesakes"
    (folder / "scenarios").mkdir(parents=True)
    call(home / "bin" / "python", "-c", "import atcsim; atcsim.load_scenario('demo')", cwd=folder)
    call(home / "bin" / "python", "-m", "atcsim", "--version", cwd=folder)
    shutil.copy(ROOT / "examples" / "climb_one.py", folder / "controllers.py")
    call(home / "bin" / "atcsim", "run", "demo", "--controller", "controllers.py", cwd=folder)
    print("Imported atcsim beside a folder scenarios, and flew a plug-in called controllers.py.")


def main(from_git: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source, home = scratch / "source", scratch / "venv"
        copy_source(source)
        expected = files_in(source) | {Path(package, "py.typed") for package in PACKAGES}
        site = install(f"git+{ROOT.as_uri()}" if from_git else built_wheel(source, scratch), home)
        if missing := sorted(map(str, expected - files_in(site))):
            sys.exit(f"not installed; see package-data in pyproject.toml: {', '.join(missing)}")
        call(home / "bin" / "atcsim", "run", "demo", "--out", "demo", cwd=scratch)
        call(home / "bin" / "atcsim", "report", "demo", cwd=scratch)
        summary = json.loads((scratch / "demo" / "summary.json").read_text())
        if summary["controller_failures"] or summary["flights_completed"] != summary["flights"]:
            sys.exit(f"the installed demo went wrong: {summary}")
        size = (scratch / "demo" / "report.html").stat().st_size
        print(f"Installed {len(expected)} files, flew the demo, wrote a report of {size:,} bytes.")
        try_a_plug_in(home, scratch)
        try_beside_a_users_files(home, scratch)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--git"]):
        sys.exit(__doc__)
    main(from_git=len(sys.argv) > 1)
