"""Installs atcsim outside the checkout, from a wheel and from a git URL, and uses it there.

python .ci/check_package.py [--git]

The wheel is built from the sdist of the working tree, and the git URL gives the last commit. Where
the two install the same bytes, the README's commands are run only on the first, unless --git is
given. Dependencies are borrowed from this environment, and compiled code from the checkout.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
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
    folders = [folder for folder in sys.path if folder.endswith("-packages")]
    (site / "dependencies.pth").write_text("\n".join(folders))
    return site


def borrow_compiled_code(site: Path) -> None:
    """It is stamped with the digest of its source, so what does not fit is compiled again."""
    for package in PACKAGES:
        for file in (ROOT / package).rglob("__pycache__/*.nb[ic]"):
            folder = site / file.parent.relative_to(ROOT)
            folder.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, folder)


def files_in(folder: Path) -> set[Path]:
    paths = (path for name in PACKAGES for path in (folder / name).rglob("*"))
    return {path.relative_to(folder) for path in paths if path.is_file()}


def contents_of(site: Path) -> dict[str, bytes]:
    """All that a fresh install consists of, but for the record of where it came from."""
    contents = {str(path): (site / path).read_bytes() for path in files_in(site)}
    for name in ("METADATA", "entry_points.txt"):
        (file,) = site.glob(f"atcsim-*.dist-info/{name}")
        contents[name] = file.read_bytes()
    return contents


def try_the_readme(home: Path, folder: Path) -> None:
    """Runs its commands and its Python, but for `make`, which needs the checkout."""
    folder.mkdir()
    readme = (ROOT / "README.md").read_text("utf-8")
    commands = []
    for language, code in re.findall(r"^```(sh|python)\n(.*?)^```", readme, re.M | re.S):
        if language == "python":
            commands.append(["python", "-c", code])
        else:
            lines = code.replace("\\\n", " ").splitlines()
            commands += [shlex.split(line, comments=True) for line in lines if line]
    commands = [command for command in commands if command[0] != "make"]
    for program, *arguments in commands:
        call(home / "bin" / program, *arguments, cwd=folder)
    (report,) = folder.glob("results/*/report.html")
    summary = json.loads(report.with_name("summary.json").read_text())
    if summary["controller_failures"] or summary["flights_completed"] != summary["flights"]:
        sys.exit(f"the README's run went wrong: {summary}")
    print(f"Ran the README's {len(commands)} commands in the install from {home.name}.")


def try_a_plug_in(home: Path, scratch: Path) -> None:
    """Uses the package that the README's commands have started."""
    atcsim = home / "bin" / "atcsim"
    pip = (sys.executable, "-m", "pip", "--python", home / "bin" / "python")
    call(*pip, "install", "./my-idea", cwd=scratch)
    if "my-idea" not in call(atcsim, "controllers", cwd=scratch).split():
        sys.exit("the scaffolded controller is not listed")
    call(atcsim, "check-controller", "my-idea", cwd=scratch)
    call(atcsim, "run", "demo", "--controller", "my-idea", "--strict", cwd=scratch)
    call(
        atcsim, "montecarlo", "demo", "--controller=my-idea", "--runs=2", "--out=study", cwd=scratch
    )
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


def main(always_from_git: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source, home, work = scratch / "source", scratch / "wheel", scratch / "work"
        copy_source(source)
        expected = files_in(source) | {Path(package, "py.typed") for package in PACKAGES}
        site = install(built_wheel(source, scratch), home)
        if missing := sorted(map(str, expected - files_in(site))):
            sys.exit(f"not installed; see package-data in pyproject.toml: {', '.join(missing)}")
        from_wheel = contents_of(site)
        borrow_compiled_code(site)
        try_the_readme(home, work)
        try_a_plug_in(home, work)
        try_beside_a_users_files(home, work)

        if not (ROOT / ".git").exists():
            print("This is no git checkout, so the install from a git URL was not tried.")
            return
        site = install(f"git+{ROOT.as_uri()}", scratch / "git")
        if contents_of(site) == from_wheel and not always_from_git:
            print(f"The git URL installs the same {len(from_wheel)} files, byte for byte.")
            return
        borrow_compiled_code(site)
        try_the_readme(scratch / "git", scratch / "work-from-git")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--git"]):
        sys.exit(__doc__)
    main(always_from_git=len(sys.argv) > 1)
