"""Brings the gettext catalogues in step with the source, and compiles them.

python scripts/texts.py               does that for every language, and counts the texts that each lacks
python scripts/texts.py de            also prints those that German lacks, as JSON; or starts a new language
python scripts/texts.py de NEW.json   first takes in the translations of such a file

The .po files in resources/translations open in any translator's tool. Run this again after editing one.
"""

from __future__ import annotations

import ast
import json
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path

import polib

ROOT = Path(__file__).resolve().parent.parent
TRANSLATIONS = ROOT / "resources" / "translations"
SOURCES = ("plugin.py", "ui", "core", "engine", "installer", "models", "scripts/bundled_model/card.py")
ENGLISH_ONLY = ("engine/commands", "engine/cli.py", "installer/command_line.py", "installer/filling.py")
TEXT_ARGUMENTS = {
    "tr": [0],
    "later": [0],
    "ForestLensError": [0],
    "progress": [1],
    **dict.fromkeys(("option", "advanced", "rare"), (0, 1)),
}
NOTE = "Model-translated. No native speaker or forester has checked it."
catalogue_key = runpy.run_path(str(ROOT / "core" / "text.py"))["catalogue_key"]


def texts() -> dict[str, list[str]]:
    """Each with the files that use it, in the order of the source, which gives a translator their context."""
    found: dict[str, list[str]] = {}
    for source in SOURCES:
        for path in sorted((ROOT / source).rglob("*.py")) or [ROOT / source]:
            if not (name := path.relative_to(ROOT).as_posix()).startswith(ENGLISH_ONLY):
                for text in _in_code(ast.parse(path.read_text(encoding="utf-8"))):
                    found.setdefault(text, []).append(name)
    for path in sorted((ROOT / "resources" / "definitions").glob("*.json")):
        preset = json.loads(path.read_text(encoding="utf-8"))
        for key in ("name", "notes"):
            found.setdefault(preset[key], []).append(path.relative_to(ROOT).as_posix())
    return found


def text_arguments(tree: ast.AST) -> Iterator[tuple[ast.expr, bool]]:
    """What the source gives as a text to translate, and whether it gives values with it."""
    calls = sorted(
        (node for node in ast.walk(tree) if isinstance(node, ast.Call)), key=lambda call: call.lineno
    )
    for call in calls:
        places = TEXT_ARGUMENTS.get(getattr(call.func, "id", getattr(call.func, "attr", "")), [])
        pending = [call.args[place] for place in places if place < len(call.args)]
        while pending:
            if isinstance(argument := pending.pop(0), ast.IfExp):
                pending += [argument.body, argument.orelse]
            else:
                yield argument, bool(call.keywords) and places == [0]


def _in_code(tree: ast.AST) -> Iterator[str]:
    for node, has_values in text_arguments(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value:
            yield catalogue_key(node.value) if has_values else node.value


def update(language: str, new: dict[str, str], used: dict[str, list[str]]) -> list[str]:
    """Returns the texts that are still to be translated."""
    path = TRANSLATIONS / f"{language}.po"
    known = {entry.msgid: entry for entry in polib.pofile(str(path))} if path.is_file() else {}
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.header = NOTE
    catalogue.metadata = {
        "Project-Id-Version": "ForestLens",
        "Language": language,
        "MIME-Version": "1.0",
        "Content-Type": "text/plain; charset=UTF-8",
        "Content-Transfer-Encoding": "8bit",
    }
    for text, files in used.items():
        entry = known.get(text) or polib.POEntry(msgid=text, flags=["python-brace-format"] * ("{" in text))
        entry.msgstr, entry.occurrences = (
            new.get(text) or entry.msgstr,
            [(name, "") for name in sorted(set(files))],
        )
        catalogue.append(entry)
    catalogue.save(str(path), newline="\n")
    catalogue.save_as_mofile(str(path.with_suffix(".mo")))
    return [entry.msgid for entry in catalogue if not entry.translated()]


def main(language: str | None = None, new: str | None = None) -> None:
    used = texts()
    if language:
        lacking = update(language, json.loads(Path(new).read_text(encoding="utf-8")) if new else {}, used)
        print(json.dumps(dict.fromkeys(lacking, ""), indent=0, ensure_ascii=False))
        return
    for path in sorted(TRANSLATIONS.glob("*.po")):
        print(f"{path.stem} lacks {len(update(path.stem, {}, used))} of {len(used)} texts")


if __name__ == "__main__":
    main(*sys.argv[1:])
