"""How many of BlueSky's own scenario files fly whole. It needs the extra `navdata`.

A file has traffic if it, or a file that it calls, has a command that creates aircraft. It flies
whole if the engine flies all its scenarios, and no command is passed over that moves an aircraft in
BlueSky 1.1.1, with any plug-in. A traceback stops the count.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

from scenarios import InputError, batch_names, load_scenario
from scenarios.io.bluesky import navdata
from scenarios.io.bluesky.syntax import remarks, script, vocabulary
from scenarios.io.files import InputFile
from scenarios.world import build_world

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "data" / "bluesky" / "corpus"
TARGET = 0.8
# The first two are commands that BlueSky may carry out. It rejects the others as atcsim does.
PASSED_OVER = remarks.NOT_UNDERSTOOD, remarks.NOT_CARRIED_OUT
REJECTED_BY_BOTH = remarks.NOT_FOUND, remarks.NOT_IN_NAVDATA, remarks.NOT_THERE, remarks.REJECTED


def has_traffic(file: Path) -> bool:
    scen = next(iter(batch_names(file)), None)
    try:
        commands = script.read_commands(InputFile(file), remarks.Remarks(), scen)
    except InputError as error:
        return "empty" not in str(error)
    names = {vocabulary.proper_name(command.words[0]) for command in commands}
    return bool(names & {*vocabulary.CREATING})


def outcome(file: Path) -> tuple[str, str]:
    """A verdict, and its cause."""
    notes = []
    for scen in batch_names(file) or [None]:
        try:
            scenario = load_scenario(file, scen=scen)
            notes += scenario._notes_in_full or scenario.notes
            build_world(scenario)
        except InputError as error:
            causes = [*notes, *str(error).replace(f"{file}: ", "").splitlines()]
            return "not flown", next((one for one in causes if "passed over" in one), causes[-1])
    for verdict, headings in (("in part", PASSED_OVER), ("whole, as in BlueSky", REJECTED_BY_BOTH)):
        for note in notes:
            if re.match(rf"passed over \S+ commands? ({'|'.join(headings)})", note):
                return verdict, note
    return "whole", ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", default=CORPUS)
    corpus = parser.parse_args().corpus
    if not navdata.folder():
        sys.exit(f"first {navdata.INSTALL}")
    files = sorted(one for one in corpus.rglob("*") if one.suffix.lower() == ".scn")
    verdicts = Counter()
    for file in filter(has_traffic, files):
        verdict, cause = outcome(file)
        verdicts[verdict] += 1
        if not verdict.startswith("whole"):
            print(f"{file.relative_to(corpus)}: {verdict}: {cause[:130]}", flush=True)
    whole = verdicts["whole"] + verdicts["whole, as in BlueSky"]
    total = verdicts.total()
    print(
        f"{whole} of {total} files with traffic fly whole ({whole / total:.1%})"
        f", {verdicts['whole, as in BlueSky']} of them with commands that BlueSky ignores too. "
        f"{verdicts['in part']} fly in part, and {verdicts['not flown']} not at all."
    )
    if whole < TARGET * total:
        sys.exit(f"that is under {TARGET:.0%}")


if __name__ == "__main__":
    main()
