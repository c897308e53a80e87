import re

import assayd.cli.commands
from tests.support.needs import ROOT


def test_every_command_is_in_the_manual():
    manual = " ".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    folder = ROOT / "daemon" / assayd.cli.commands.__name__.replace(".", "/")
    paths = (path.relative_to(folder).with_suffix("") for path in folder.rglob("[a-z]*.py"))
    names = [" ".join(part.strip("_").replace("_", "-") for part in path.parts) for path in paths]
    assert "train verify" in names
    assert [name for name in names if f"assayd {name}" not in manual] == []


def test_links_between_pages_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [
        (page, link)
        for page in pages
        for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text())
    ]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
