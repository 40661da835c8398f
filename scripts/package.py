"""What scripts/package does: the plugin's files and its manual in a zip, which is kept only if it passes."""

from __future__ import annotations

import configparser
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import markdown

ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(sys.executable).parent
CONTENT = (
    "__init__.py",
    "plugin.py",
    "metadata.txt",
    "LICENSE",
    "core",
    "engine",
    "installer",
    "models",
    "resources",
    "ui",
)
REQUIRED = (
    "name",
    "description",
    "version",
    "qgisMinimumVersion",
    "author",
    "email",
    "about",
    "tracker",
    "repository",
)
ALLOWED = {"", ".py", ".txt", ".json", ".svg", ".png", ".jpg", ".css", ".html", ".safetensors", ".onnx"}
ALLOWED |= {".po", ".mo"}
MOST_BYTES = 25_000_000
PAGE = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>ForestLens</title>
<style>body{{font:16px/1.5 sans-serif;max-width:56em;margin:2em auto;padding:0 1em}}img{{max-width:100%}}
table{{border-collapse:collapse}}td,th{{border:1px solid #ccc;padding:.2em .6em;text-align:left;vertical-align:top}}
pre{{background:#f4f4f4;padding:.6em;overflow:auto}}</style><p><a href="index.html">Contents</a></p>{}</html>"""


def gather(plugin: Path) -> None:
    plugin.mkdir()
    for source in (ROOT / name for name in CONTENT):
        if source.is_dir():
            shutil.copytree(source, plugin / source.name, ignore=shutil.ignore_patterns("__pycache__", ".*"))
        else:
            shutil.copy(source, plugin)
    shutil.copytree(ROOT / "docs", plugin / "manual", ignore=shutil.ignore_patterns("*.md", ".*"))
    for page in (ROOT / "docs").glob("*.md"):
        body = markdown.markdown(
            page.read_text(encoding="utf-8"), extensions=["tables", "fenced_code", "toc"]
        )
        body = re.sub(r'href="([\w-]+)\.md', r'href="\1.html', body)
        (plugin / "manual" / f"{page.stem}.html").write_text(PAGE.format(body), encoding="utf-8")


def faults(plugin: Path) -> list[str]:
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt", encoding="utf-8")
    general = dict(metadata["general"])  # a bare % fails here, as it would on the server
    found = [f"metadata.txt lacks {key}" for key in REQUIRED if not general.get(key.lower())]
    for name in ("core/version.py", "pyproject.toml"):
        if f'"{general["version"]}"' not in (ROOT / name).read_text(encoding="utf-8"):
            found.append(f"{name} has another version than metadata.txt")
    found += [
        f"{path.name} is of a kind that is not shipped"
        for path in plugin.rglob("*")
        if path.suffix not in ALLOWED
    ]
    for page in plugin.glob("manual/*.html"):
        links = re.findall(r'(?:href|src)="(?!https?:)([^"#]+)', page.read_text(encoding="utf-8"))
        found += [
            f"docs/{page.stem}.md links to {link}, which is not there"
            for link in links
            if not (page.parent / link).exists()
        ]
    bandit = subprocess.run(
        [TOOLS / "bandit", "-qr", "-f", "custom", "."], cwd=plugin, capture_output=True, text=True
    )
    if bandit.returncode:
        found += bandit.stdout.splitlines() or [bandit.stderr]
    secrets = json.loads(
        subprocess.check_output([TOOLS / "detect-secrets", "scan", "-n", "--all-files"], cwd=plugin)
    )
    return found + [
        f"{name}:{hit['line_number']}: {hit['type']}"
        for name, hits in secrets["results"].items()
        for hit in hits
    ]


def main() -> None:
    target = ROOT / "dist" / "forestlens.zip"
    target.parent.mkdir(exist_ok=True)
    target.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        plugin, packed = Path(scratch) / "forestlens", Path(scratch) / target.name
        gather(plugin)
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(path for path in plugin.rglob("*") if path.is_file()):
                archive.write(path, path.relative_to(scratch))
        found = faults(plugin) + [f"The zip is over {MOST_BYTES} bytes"] * (
            packed.stat().st_size > MOST_BYTES
        )
        if found:
            sys.exit("\n".join(found))
        shutil.move(packed, target)
    print(f"{target.relative_to(ROOT)}: {target.stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
