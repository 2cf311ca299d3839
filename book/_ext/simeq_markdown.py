"""Translate MyST into the Markdown that every notebook viewer knows, or refuse.

To support a new role or directive, add a case to `Translator.role` or `Translator.directive`.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from markdown_it import MarkdownIt
from markdown_it.token import Token
from sphinx.errors import ExtensionError

PLAIN = {
    *("paragraph", "heading", "blockquote", "bullet_list", "ordered_list", "list_item", "hr"),
    *("table", "thead", "tbody", "tr", "th", "td", "fence", "code_block", "html_block"),
    *("inline", "text", "softbreak", "hardbreak", "em", "strong", "link", "image", "code_inline"),
    *("html_inline", "math_inline", "math_block"),
}
"""The kinds of token that need no MyST."""

INLINE = re.compile(
    r"\{(?P<role>[\w:+-]+)\}`(?P<content>[^`]+)`"
    r"|(?P<ticks>`+).+?(?P=ticks)|(?<!\\)\$[^$]+\$"  # code and mathematics, to be left alone
    r"|(?<!!)\[(?P<text>(?:[^][]|\[[^][]*\])*)\]\((?P<target>[^)\s]+)\)",
    re.DOTALL,
)
ABSOLUTE = re.compile(r"https?://|mailto:")


class Untranslatable(ExtensionError):
    category = "A notebook download cannot show this"


def escape(text: str) -> str:
    """Text that stays text in Markdown."""
    return re.sub(r"[\\`*_\[\]<>$|&]", lambda mark: f"&#{ord(mark[0])};", text)


def details(summary: str, body: str) -> str:
    return f"<details>\n<summary><b>{summary}</b></summary>\n\n{body}\n\n</details>"


def quote(title: str, body: str) -> str:
    # Jupyter takes out mathematics first, and would read a ">" inside it as "greater than".
    body = re.sub(r"(?<!\\)(\$\$?)[^$]+\1", lambda maths: maths[0].replace("\n", " "), body)
    return "\n".join(f"> {line}".rstrip() for line in f"**{title}**\n\n{body}".split("\n"))


def walk(tokens: Iterable[Token]) -> Iterator[Token]:
    for token in tokens:
        yield token
        yield from walk(token.children or ())


@dataclass
class Translator:
    """Translates one page's Markdown cells, in order.

    `values` holds the results of each {eval} expression, in the order of its uses. `locate` gives
    the address of a relative link's target, on the web or in the notebook, or None if it has none.
    """

    parser: MarkdownIt
    values: dict[str, list[str]]
    locate: Callable[[str], str | None]
    exercises: dict[str, int] = field(default_factory=dict)
    located: set[str] = field(default_factory=set)

    def __call__(self, source: str) -> str:
        plain = self.blocks(source)
        self.check(plain)
        return plain

    def check(self, text: str) -> None:
        """Parse the result again, so that whatever was overlooked stops the build."""
        for token in walk(self.parser.parse(text)):
            kind = re.sub("_(open|close)$", "", token.type)
            address = str(token.attrs.get("href") or token.attrs.get("src") or "")
            if kind not in PLAIN or token.info.startswith("{"):
                name = token.info or token.meta.get("name", "")
                raise Untranslatable(f"{kind} {name} {token.content[:60]!r}")
            if address and not ABSOLUTE.match(address) and address not in self.located:
                raise Untranslatable(f"the relative address {address!r}")
            if kind.startswith("html") and re.search(r"(href|src)=(?!.?https?:)", token.content):
                raise Untranslatable(f"a relative address in {token.content[:60]!r}")
            if kind.startswith("math") and re.search(r"\\(label|eqref|ref)\b", token.content):
                raise Untranslatable(f"a cross-reference in {token.content[:60]!r}")

    def blocks(self, source: str) -> str:
        lines = source.split("\n")
        parts = []
        done = 0
        for token in self.parser.parse(source):
            if token.level or not token.map:
                continue
            start, end = token.map
            parts.append("\n".join(lines[done:start]))  # such as a link's definition
            text = "\n".join(lines[start:end])
            done = end
            if token.type in ("fence", "colon_fence") and token.info.startswith("{"):
                parts.append(self.directive(token))
            elif token.type in ("math_block", "amsmath"):
                parts.append(f"$$\n{token.content.strip()}\n$$")
            elif token.type == "dl_open":
                parts.append(self.inline(re.sub(r"(?m)^(\S.*)\n: +", r"- **\1.** ", text)))
            elif token.type in ("fence", "code_block"):
                parts.append(text)
            else:
                parts.append(self.inline(text))
        parts.append("\n".join(lines[done:]))
        return "\n\n".join(part.strip("\n") for part in parts if part.strip())

    def directive(self, token: Token) -> str:
        name, _, title = (part.strip() for part in token.info[1:].partition("}"))
        head = re.match(r"(:[\w-]+:.*\n)*", token.content)[0]
        options = dict(re.findall(r":([\w-]+): *(.*)", head))
        if name not in ("admonition", "exercise", "solution") or token.content.startswith("---"):
            raise Untranslatable(f"the directive {token.info!r}")
        title = self.inline(title)
        body = self.blocks(token.content[len(head) :])
        if name == "exercise":
            number = len(self.exercises) + 1
            self.exercises[options.get("label", str(number))] = number
            heading = f"Exercise {number}: {title}" if title else f"Exercise {number}"
            return f"### {heading}\n\n{body}"
        if name == "solution":
            return details(f"Solution to exercise {self.exercises[title]}", body)
        if "dropdown" in options.get("class", ""):
            return details(title, body)
        return quote(title, body)

    def inline(self, text: str) -> str:
        def translate(match: re.Match) -> str:
            if match["role"]:
                return self.role(match["role"], match["content"])
            if match["target"] and not ABSOLUTE.match(match["target"]):
                return self.link(self.inline(match["text"]), match["target"])
            return match[0]

        return INLINE.sub(translate, text)

    def role(self, name: str, content: str) -> str:
        if name == "eval":
            return escape(self.values[" ".join(content.split())].pop(0))
        text_and_target = re.fullmatch(r"(?s)(.+?)\s*<(.+)>", content)
        if name == "download" and text_and_target:
            return self.link(*text_and_target.groups())
        raise Untranslatable(f"the role {{{name}}}`{content}`")

    def link(self, text: str, target: str) -> str:
        if not text:
            raise Untranslatable(f"a link to {target!r} that has no text of its own")
        address = self.locate(target)
        if address is None:
            return text
        self.located.add(address)
        return f"[{text}]({address})"
