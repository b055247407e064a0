"""Writes the signatures in docs/api.md from the source: python docs/make_api.py

The code block after a comment `<!-- signatures: NAME ... -->` is replaced. A NAME is a function or
a class, or else a module, which stands for all its public names and their summaries.
What this page lists is promised, so a method is listed only if the manual's own words name it.
"""

import ast
import inspect
import pkgutil
import re
import textwrap
from functools import cache
from pathlib import Path
from types import ModuleType

from subspan import compiled

PAGE = Path(__file__).with_name("api.md")
BLOCK = re.compile(r"(?ms)^(<!-- signatures: ([^\n]+) -->\n```py\n).*?^```$")
WIDTH = 100


@cache
def documented() -> set[str]:
    pages = (PAGE.with_name(f"{name}.md").read_text() for name in ("api", "plugins", "coding"))
    words = re.sub(r"(?ms)^```.*?^```", "", "".join(pages))
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", words))))


class WithoutNotes(ast.NodeTransformer):
    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if ast.unparse(node.value) == "Annotated":
            return self.visit(node.slice.elts[0])
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        return ast.Constant(...)  # a default that is made for each instance


def call(name: str, parameters: list[str], returns: str = "", indent: str = "") -> str:
    lines = [f"{indent}{name}("]
    for place, parameter in enumerate(parameters, 1):
        word = parameter + (", " if place < len(parameters) else "")
        if len(lines[-1] + word) > WIDTH:
            lines.append(f"{indent}    ")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines) + f"){returns}"


def parameter(name: str, kind: ast.expr | None, default: ast.expr | None) -> str:
    text = name + (f": {ast.unparse(kind)}" if kind else "")
    return text + (f" = {ast.unparse(default)}" if default else "")


def parameters(node: ast.FunctionDef) -> list[str]:
    given = node.args
    plain = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(plain) - len(given.defaults)) + given.defaults
    found = [parameter(a.arg, a.annotation, d) for a, d in zip(plain, defaults, strict=True)]
    if given.vararg or given.kwonlyargs:
        found.append("*" + (given.vararg.arg if given.vararg else ""))
    named = zip(given.kwonlyargs, given.kw_defaults, strict=True)
    found += [parameter(a.arg, a.annotation, d) for a, d in named]
    if given.kwarg:
        found.append(parameter(f"**{given.kwarg.arg}", given.kwarg.annotation, None))
    return [each for each in found if each not in ("self", "cls")]


def function(node: ast.FunctionDef, indent: str = "") -> str:
    returns = ast.unparse(node.returns)
    if any("property" in ast.unparse(each) for each in node.decorator_list):
        return f"{indent}{node.name}: {returns}"
    return call(node.name, parameters(node), f" -> {returns}", indent)


def kind(node: ast.ClassDef, *, made_by_user: bool) -> str:
    methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
    fields = [
        parameter(each.target.id, each.annotation, each.value)
        for each in node.body
        if isinstance(each, ast.AnnAssign)
        and not each.target.id.startswith("_")
        and "ClassVar" not in ast.unparse(each.annotation)
    ]
    if "__init__" in methods:
        fields = parameters(methods["__init__"]) if made_by_user else []
    head = call(f"class {node.name}", fields) if fields else f"class {node.name}"
    public = [function(each, "    ") for name, each in methods.items() if name in documented()]
    return "\n".join([head, *public])


def definition(thing: object) -> ast.stmt:
    if thing.__module__ not in compiled.MODULES:
        return ast.parse(inspect.getsource(thing)).body[0]
    source = PAGE.parents[1].joinpath(*thing.__module__.split(".")).with_suffix(".py").read_text()
    return next(e for e in ast.parse(source).body if getattr(e, "name", "") == thing.__name__)


def signature(name: str, thing: object, *, summary: bool = False) -> str:
    if not (inspect.isclass(thing) or inspect.isfunction(inspect.unwrap(thing))):
        return f"{name}  # a type"
    node = WithoutNotes().visit(definition(thing))
    about = (summary and ast.get_docstring(node)) or ""
    comment = [f"# {line}" for line in textwrap.wrap(about.split("\n\n")[0], WIDTH - 2)]
    if isinstance(node, ast.ClassDef):
        text = kind(node, made_by_user=thing.__module__.startswith("subspan.coding"))
    else:
        text = function(node)
    return "\n".join([*comment, text])


def public_names(module: ModuleType) -> list[str]:
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    return getattr(module, "__all__", [name for name in own if name[0] != "_"])


def signatures(path: str) -> list[str]:
    thing = pkgutil.resolve_name(path)
    if not isinstance(thing, ModuleType):
        return [signature(path.rpartition(".")[2], thing)]
    return [signature(name, getattr(thing, name), summary=True) for name in public_names(thing)]


def filled(block: re.Match[str]) -> str:
    found = [each for path in block[2].split() for each in signatures(path)]
    return block[1] + "\n\n".join(found) + "\n```"


def reference() -> str:
    return BLOCK.sub(filled, PAGE.read_text())


if __name__ == "__main__":
    PAGE.write_text(reference())
