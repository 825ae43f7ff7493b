import re

import pytest
from support import ROOT

from bilinear_sym.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_example_file_checks_and_derives(tmp_path):
    page = (ROOT / "docs" / "derivation-files.md").read_text(encoding="utf-8")
    file = tmp_path / "example.toml"
    file.write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], encoding="utf-8")
    assert main(["check", str(file)]) == main(["derive", str(file)]) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
