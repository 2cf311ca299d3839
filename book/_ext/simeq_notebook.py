"""Turn an executed chapter into a notebook that reads well in any viewer, and runs anywhere."""

import html
import re

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from simeq_markdown import Translator, Untranslatable, escape
from simeq_references import References

EMBEDDED_PNG = r"data:image/png;base64,([A-Za-z0-9+/=]+)"
FOLDED = {"hide-input": "Folded code", "remove-input": "Checks on the text"}
LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}


def plain_outputs(cell: NotebookNode) -> list[NotebookNode]:
    """A cell's outputs, with each figure, explorer or laboratory as one image and its caption."""
    outputs = []
    for output in cell.outputs:
        markup = output.get("data", {}).get("text/html", "")
        image = re.search(f'<img [^>]*alt="([^"]*)"[^>]* src="{EMBEDDED_PNG}', staged(markup))
        if image:
            alt, png = image.groups()
            picture = {"image/png": png, "text/plain": html.unescape(alt)}
            size = {"image/png": {"width": 680}}
            outputs.append(new_output("display_data", picture, metadata=size))
            words = escape(caption(markup))
            outputs.append(new_output("display_data", {"text/markdown": f"*{words}*"}))
        elif output.output_type == "execute_result":  # it would need an execution count
            outputs.append(new_output("display_data", output.data))
        else:
            outputs.append(output)
    return outputs


def staged(markup: str) -> str:
    """An explorer's markup from the frame that it starts at."""
    return markup.rpartition('class="simeq-stage"')[2]


def caption(markup: str) -> str:
    written = re.search(r"(?s)<figcaption>(.*?)</figcaption>", markup)
    if written is None:  # an explorer
        return "Run this cell to get the sliders."
    words = html.unescape(written[1])
    if "<simeq-laboratory" in markup:
        return f"{words} Run this cell to draw samples yourself."
    return words


def solution_code(cell: NotebookNode) -> str:
    """A solution's code and output as Markdown, since not every viewer can fold a code cell."""
    code = cell.source.removeprefix("%%solution\n")
    printed = ""
    for output in cell.outputs:
        if output.output_type == "stream":
            printed += output.text
        else:
            printed += output.data.get("text/plain", "") + "\n"
    text = f"```python\n{code}\n```"
    if printed.strip():
        text += f"\n\n```text\n{printed.rstrip()}\n```"
    return text


def code_cell(cell: NotebookNode) -> NotebookNode:
    # The source's own hint about installing is replaced by a cell that does it.
    source = re.sub(r"\A# Needs simeqlib\..*\n", "", cell.source)
    plain = new_code_cell(source, outputs=plain_outputs(cell))
    for tag in set(cell.metadata.get("tags", ())) & set(FOLDED):
        # JupyterLab and VS Code fold by the first setting, and Colab by the second and the title.
        plain.metadata.update(jupyter={"source_hidden": True}, cellView="form")
        plain.source = f"# @title {FOLDED[tag]}\n{source}"
    return plain


def travelling(
    executed: NotebookNode, translate: Translator, install: str, references: References
) -> NotebookNode:
    """The notebook to download. It starts with the code `install`, and ends with its references."""
    cells = [new_code_cell(install)]
    in_exercises = False
    for cell in executed.cells:
        if cell.cell_type == "markdown":
            if sections := re.findall(r"(?m)^## (.*)", cell.source):
                in_exercises = sections[-1] == "Exercises"
            cells.append(new_markdown_cell(translate(cell.source)))
        elif cell.cell_type != "code":
            raise Untranslatable(f"a {cell.cell_type} cell")
        elif "solution" in cell.metadata.get("tags", ()):
            if not cells[-1].source.endswith("</details>"):
                raise Untranslatable("a solution's code that does not follow its solution")
            text = cells[-1].source.removesuffix("</details>")
            cells[-1].source = f"{text}{solution_code(cell)}\n\n</details>"
        elif in_exercises and "remove-input" in cell.metadata.get("tags", ()):
            continue  # it checks the solutions, whose code the download does not run
        else:
            cells.append(code_cell(cell))
            for output in cells[-1].outputs:
                translate.check(output.get("data", {}).get("text/markdown", ""))
    if references.cited:
        cells.append(new_markdown_cell(references.section()))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # random by default, which would make every build differ
    metadata = {"kernelspec": executed.metadata.kernelspec, "language_info": LANGUAGE}
    notebook = new_notebook(cells=cells, metadata=metadata)
    nbformat.validate(notebook)
    return notebook
