"""The manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These need the checkout. They are how this test came to run, and test_install.py covers installing.
SET_UP = ("make ", "pip install", "python3 -m venv")
# Such a line needs no shell, and so no process of its own.
PLAIN_COMMAND = re.compile(r"atobench [\w ,.:/=-]*( #.*)?")


def examples(page):
    return re.findall(r"^```(sh|python|output)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, cli, python):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    printed = ""
    for language, code in examples(page):
        lines = [line for line in code.splitlines() if not line.startswith(SET_UP)]
        if language == "output":
            # Lines that the block before has printed, but for their spacing. "..." stands for others.
            found = {"...", "", *(" ".join(line.split()) for line in printed.splitlines())}
            assert [line for line in lines if " ".join(line.split()) not in found] == [], printed
        elif language == "python":
            named = re.match(r"# (\w+\.py)\n", code)
            script = tmp_path / (named[1] if named else "example.py")
            script.write_text(code, encoding="utf-8")
            printed = python(script).stdout
        elif all(map(PLAIN_COMMAND.fullmatch, lines)):
            printed = "".join(cli(*shlex.split(line, comments=True)[1:]).stdout for line in lines)
        else:
            command = ["bash", "-ec", "\n".join(lines)]
            done = subprocess.run(
                command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            printed = done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    links = [
        (page, page.parent / name if name else page, anchor)
        for page in PAGES
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    ]
    assert [
        link for link in links if not link[1].exists() or (link[2] and link[2] not in anchors(link[1]))
    ] == []
    assert {target for page, target, _ in links if page == PAGES[0]} >= set(PAGES[1:])
