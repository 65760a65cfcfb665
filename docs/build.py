"""Builds the manual into build/manual/, for `make docs`. A broken link or a warning fails it.

The pages keep their places in the repository, so the same links work here and on GitHub.
"""

import re
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import FunctionType

import griffe

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "build" / "pages"
PUBLIC_MODULES = ("sedlink", "sedlink.control", "sedlink.lab", "sedlink.rules")


class FenceExamples(griffe.Extension):
    """Markdown would take a docstring's `>>>` lines for quotations."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            example = re.compile(r"^>>> .*(\n.+)*", re.M)
            obj.docstring.value = example.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)


class DescribeFields(griffe.Extension):
    """Show a Pydantic field's default and description, in place of its call to `Field`."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        if attr.parent.is_class and str(attr.value).startswith("Field("):
            field = griffe.dynamic_import(attr.parent.path).model_fields[attr.name]
            default = field.get_default(call_default_factory=True)
            attr.value = None if field.is_required() else repr(default)
            if field.description:
                attr.docstring = griffe.Docstring(field.description.replace("[", r"\["))


def copy_pages() -> None:
    """Each page, and each file that it links to."""
    for page in *ROOT.glob("*.md"), *ROOT.glob("docs/*.md"):
        links = re.findall(r"\]\((?!https?:)([^)#\s]+)[^)]*\)", page.read_text("utf-8"))
        for source in page, *((page.parent / link).resolve() for link in links):
            if not source.is_file():
                sys.exit(f"{page.name} links to {source}, which is not a file")
            target = PAGES / source.relative_to(ROOT)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)


def write_reference() -> None:
    blocks = ["# API reference"]
    for module in map(import_module, PUBLIC_MODULES):
        blocks.append(f"## {module.__name__}")
        for value in (getattr(module, name) for name in module.__all__):
            if isinstance(value, type | FunctionType):
                block = f"::: {value.__module__}.{value.__name__}"
                blocks += [] if block in blocks else [block]
    (PAGES / "reference.md").write_text("\n\n".join(blocks), "utf-8")


if __name__ == "__main__":
    shutil.rmtree(PAGES, ignore_errors=True)
    copy_pages()
    write_reference()
    sys.exit(subprocess.call(["zensical", "build", "--clean", "--strict"], cwd=ROOT))
