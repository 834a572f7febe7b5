import re

import pytest

from tests.support.manual import FENCE, PAGES, ROOT, text_of


def prose(path):
    return FENCE.sub("", path.read_text("utf-8"))


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(PAGES[page])):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_source_files_that_pages_name_exist():
    pattern = r"`((?:hydraulics|optimizer|benchmarks|tests|cases)/[\w/.]*)`"
    named = {path for page in PAGES for path in re.findall(pattern, text_of(page))}
    assert named
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\(docs/(.*?)\.md\)", text_of("README"))
    assert set(listed) == set(PAGES) - {"README"}
