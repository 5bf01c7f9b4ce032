import html
import re

import pytest


@pytest.fixture
def report(tmp_path):
    """Save a solution, and give the text of each part of its report by id."""

    def read(solution):
        solution.save(tmp_path)
        page = re.sub(
            r"<(script|style)\b.*?</\1>", "", (tmp_path / "report.html").read_text("utf-8"), flags=re.S
        )
        parts = {
            name: body for _, name, body in re.findall(r'<(section|dl) id="(\w+)".*?>(.*?)</\1>', page, re.S)
        }
        return {
            name: " ".join(html.unescape(re.sub(r"<.*?>", " ", body)).split())
            for name, body in (parts | {"all": page}).items()
        }

    return read
