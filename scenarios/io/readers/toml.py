"""The scenario file, in TOML."""

import re
import tomllib

from scenarios import limits
from scenarios.drafts import Draft
from scenarios.io.files import InputFile
from scenarios.model.keys import FORMAT_VERSION
from scenarios.text.messages import shown

_TELLTALE = re.compile(r"^ *(format_version *=|\[\[(flights|recordings)\]\])", re.MULTILINE)
# The time to parse a dotted key grows with the square of its length.
_PART = r"""[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"[\n{{,[](?:{_PART}\.){{{limits.NESTING}}}")
_LOOK_ALIKES = {"“”‘’„": "curly quotes", "\u00a0": "a non-breaking space", "−–": "a long dash"}


def recognises(file: InputFile) -> bool:
    return file.suffix == ".toml" or bool(_TELLTALE.search(file.text, 0, 10_000))


def read(file: InputFile) -> Draft:
    text = file.text
    if text.count("[[flights]]") + text.count("[[recordings]]") > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    if _LONG_KEY.search("\n" + text):
        raise file.error(limits.TOO_DEEP)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise file.error(_syntax_fault(str(error), text)) from None
    except RecursionError:
        raise file.error(limits.TOO_DEEP) from None
    except ValueError:
        raise file.error("holds a number that is too long") from None
    if limits.is_too_deep(data):
        raise file.error(limits.TOO_DEEP)
    version = data.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise file.error(
            f"its format_version is {shown(version)}, newer than the {FORMAT_VERSION} that this "
            "atcsim reads; upgrade atcsim"
        )
    if "sectors_file" in data:
        if not isinstance(name := data["sectors_file"], str) or not name:
            raise file.error(
                f"sectors_file: must be the path of a file of sectors, not {shown(name)}"
            )
        if "sectors" in data:
            raise file.error("sectors_file: give either this or [[sectors]], not both")
    return Draft(file.source, data, file.notes)


def _syntax_fault(message: str, text: str) -> str:
    why = message[0].lower() + message[1:]
    why = why.replace("cannot overwrite a value", "a key is given twice")
    found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", why, re.DOTALL)
    if not found:
        return f"not valid TOML: {why}"
    line = text.split("\n")[int(found[2]) - 1]
    fault = f"line {found[2]}, column {found[3]}: not valid TOML ({found[1]}) in {shown(line)}"
    for characters, name in _LOOK_ALIKES.items():
        if not set(characters).isdisjoint(line):
            return f"{fault}; it has {name}"
    if re.search(r"= *-?\d+,\d+ *$", line):
        return f"{fault}; decimals take a point, and thousands no separator"
    if found[1] == "invalid value" and line[int(found[3]) - 1 :][:1].isalpha():
        return f"{fault}; text needs quotes, and true and false are in lower case"
    return fault
