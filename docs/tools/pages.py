"""The MkDocs hooks. They make pages of the README and the examples, and typeset the formulas."""

from __future__ import annotations

import html
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from lessons import EXAMPLES, Lesson, read_lessons
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from pygments import highlight
from pygments.formatters import HtmlFormatter

from bvarlang.syntax.highlighting import BvarLexer

ROOT = EXAMPLES.parent
PROSE_OUTSIDE_DOCS = {"README.md": "index.md", "examples/README.md": "course.md"}
LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")
MATH_FENCE = re.compile(r"^```math\n(.*?)^```$", re.S | re.M)
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_config(config: MkDocsConfig) -> None:
    config.mdx_configs["pymdownx.superfences"] = {
        "custom_fences": [{"name": name, "class": name, "format": _coloured} for name in BvarLexer.aliases]
    }
    course = next(section["Learn"] for section in config.nav if "Learn" in section)
    course.append({"Lessons": [f"{lesson.name}.md" for lesson in read_lessons()]})


def on_files(files: Files, config: MkDocsConfig) -> None:
    def add(name: str, content: str | bytes) -> None:
        files.append(File.generated(config, name, content=content))

    for source, page in PROSE_OUTSIDE_DOCS.items():
        add(page, _with_site_links((ROOT / source).read_text(encoding="utf-8"), posixpath.dirname(source)))
    lessons = {lesson.name: lesson for lesson in read_lessons()}
    for path in [*EXAMPLES.glob("*.mod"), *EXAMPLES.glob("gallery/*.mod")]:
        lesson = lessons.get(path.stem)
        add(f"{path.stem}.md", _lesson_page(lesson) if lesson else _model_page(path))
    add("notebook.ipynb", (EXAMPLES / "notebook.ipynb").read_bytes())


def on_page_markdown(markdown: str, page, **_) -> str:
    if not page.file.generated_by:
        markdown = _with_site_links(markdown, "docs")
    return MATH_FENCE.sub(r"$$\n\1$$", markdown)


def on_page_content(content: str, **_) -> str:
    """Browsers typeset MathML themselves, so a reader needs no script and no network."""

    def typeset(formula: re.Match[str]) -> str:
        return convert(html.unescape(formula[2]), display="block" if formula[1] == "div" else "inline")

    return FORMULA.sub(typeset, content)


def _coloured(model: str, *_, **__) -> str:
    """Pygments would find our lexer by its name only where bvarlang is installed."""
    return highlight(model, BvarLexer(), HtmlFormatter(wrapcode=True))


def _with_site_links(markdown: str, folder: str) -> str:
    """Links are written for the repository's folders, and the site has all its pages in one."""

    def on_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[0]))
        if target.endswith(".mod"):
            return f"{Path(target).stem}.md"
        if target == "examples/answers.md":  # each lesson's page holds its own
            return "01_first_forecast.md#exercises"
        return PROSE_OUTSIDE_DOCS.get(target, re.sub(r"^(docs|examples)/", "", target))

    return LINK.sub(on_site, markdown)


def _model_page(path: Path) -> str:
    name = path.relative_to(EXAMPLES).as_posix()
    text = path.read_text(encoding="utf-8")
    return f"# {path.name}\n\n`bvarlang examples` copies this file as `{name}`.\n\n```bvar\n{text}```\n"


def _lesson_page(lesson: Lesson) -> str:
    parts = [
        f"# {lesson.number}. {lesson.title}",
        lesson.idea,
        f"```sh\nbvarlang run {lesson.name}.mod\n```",
        f"```bvar\n{lesson.model}\n```",
        "## What to look for",
        lesson.what_to_look_for,
    ]
    if (ROOT / "docs" / "figures" / f"{lesson.name}.png").exists():
        parts.append(f"![A graph from the report of lesson {lesson.number}](figures/{lesson.name}.png)")
    parts += ["## Exercises", "Add your lines at the end of the file, and keep them for the next exercise."]
    for number, exercise in enumerate(lesson.exercises, 1):
        answer = re.sub(r"(?m)^(?=.)", "    ", _with_site_links(exercise.answer, "examples"))
        parts += [f"**{number}.** {exercise.question}", f'??? success "Answer"\n\n{answer}']
    return "\n\n".join(parts)
