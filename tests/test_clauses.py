"""Every file and name in docs/clauses.md exists."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TEXT = (ROOT / "docs" / "clauses.md").read_text("utf-8")
LINKS = re.findall(r"\[`([\w.]+)`\]\(\.\./([\w/]+\.py)\)", TEXT)


def defined(body, name):
    first, _, rest = name.partition(".")
    for node in body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        if first in (getattr(node, "name", None), *(getattr(each, "id", None) for each in targets)):
            return not rest or defined(node.body, rest)
    return False


@pytest.mark.parametrize(("name", "file"), LINKS)
def test_each_name_is_defined_in_its_file(name, file):
    assert defined(ast.parse((ROOT / file).read_text("utf-8")).body, name)


def test_each_link_to_code_is_checked_and_each_module_of_sm1140_is_in_the_table():
    assert len(LINKS) == TEXT.count(".py)")
    modules = {path.stem for path in (ROOT / "procedures" / "sm1140").glob("[a-z]*.py")}
    assert modules <= {Path(file).stem for _, file in LINKS if file.startswith("procedures/sm1140")}
