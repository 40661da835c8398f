"""Finds the texts that users read, and tells which of them a catalogue lacks.

python scripts/texts.py de            prints those that resources/translations/de.json lacks, as JSON
python scripts/texts.py de NEW.json   merges those translations in, and drops what is no longer used
"""

from __future__ import annotations

import ast
import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("plugin.py", "ui", "core", "engine", "installer", "models", "scripts/bundled_model/card.py")
COMMAND_LINE = ("engine/commands", "engine/cli.py", "engine/launch.py", "ui/diagnostics.py")  # English only
COMMAND_LINE += ("installer/command_line.py", "installer/filling.py")
NOTE = "Model-translated. No native speaker or forester has checked it."
UNMARKED = (
    "{0}: {1}",
    "did you mean {0}?",
    "the keys are {0}.",
    "Own definition",
    "Fitted to inventory plots",
)
"""Texts that reach `tr_message`, but look like no sentence where they are written."""
_SENTENCE = re.compile(r"['“A-Z{].* .*[.?]( \{\d\})?|[A-Z][a-z]+ing(,? [\w{}']+)+")
_WORDS = re.compile(r"[A-Za-z]{2,}[,;:]? [a-z]{2,}")
_CODE = re.compile(r"[<>\\]|\|(?!layername)|\n|\b(SELECT|CREATE|INSERT)\b|^import ")


def texts() -> list[str]:
    """In the order of the source, which gives a translator their context."""
    found = []
    for source in SOURCES:
        for path in sorted((ROOT / source).rglob("*.py")) or [ROOT / source]:
            if not path.relative_to(ROOT).as_posix().startswith(COMMAND_LINE):
                found += _in_code(ast.parse(path.read_text(encoding="utf-8")))
    for path in sorted((ROOT / "resources" / "definitions").glob("*.json")):
        preset = json.loads(path.read_text(encoding="utf-8"))
        found += [preset["name"], preset["notes"]]
    return list(dict.fromkeys([*found, *UNMARKED]))


def _in_code(node: ast.AST, in_message: bool = False) -> Iterator[str]:
    """Literals in `tr` and `later`; sentences; and any words within an error or a report of progress."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") in ("PARTS", "EDITED"):
        yield from (str(part.value) for part in ast.walk(node.value) if isinstance(part, ast.Constant))
        return
    if isinstance(node, ast.Call):
        name = getattr(node.func, "id", getattr(node.func, "attr", ""))
        if name in ("tr", "later") and isinstance(node.args[0], ast.Constant):
            yield str(node.args[0].value)
            return
        if name in ("option", "advanced", "rare"):  # its label and its help
            yield from (str(text.value) for text in node.args[:2] if isinstance(text, ast.Constant))
        if name in ("startswith", "endswith"):  # what another program writes
            return
        in_message = name in ("ForestLensError", "progress")
    if (text := _template(node)) is not None:
        sentence = _SENTENCE.fullmatch(text)
        if (sentence or in_message) and (_WORDS.search(text) or text.istitle()) and not _CODE.search(text):
            yield text
        children = [part for part in getattr(node, "values", ()) if isinstance(part, ast.FormattedValue)]
    else:
        children = list(ast.iter_child_nodes(node))
    for child in children:
        yield from _in_code(child, in_message)


def _template(node: ast.AST) -> str | None:
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return node.value
    if not isinstance(node, ast.JoinedStr):
        return None
    numbers = iter(range(len(node.values)))
    return "".join(
        str(part.value) if isinstance(part, ast.Constant) else f"{{{next(numbers)}}}" for part in node.values
    )


def main(language: str, new: str | None = None) -> None:
    path = ROOT / "resources" / "translations" / f"{language}.json"
    known = json.loads(path.read_text(encoding="utf-8"))["texts"] if path.is_file() else {}
    if new:
        known |= json.loads(Path(new).read_text(encoding="utf-8"))
        used = {text: known[text] for text in texts() if known.get(text)}
        path.parent.mkdir(exist_ok=True)
        content = json.dumps({"format_version": 1, "note": NOTE, "texts": used}, indent=0, ensure_ascii=False)
        path.write_text(content + "\n", encoding="utf-8")
    print(json.dumps({text: "" for text in texts() if not known.get(text)}, indent=0, ensure_ascii=False))


if __name__ == "__main__":
    main(*sys.argv[1:])
