"""Telling Python 2 from Python 3, and translating it. fissix rewrites the syntax."""

import ast
import copy
import functools
import re
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from pyNN_vlsi.studies.harness.programs.source import Piece, bare, logical_lines

# The built-in functions need none: `classic.BUILTINS` has them as they were. "next" would break
# PyNN's generators, whose method still has that name.
_FIXERS = (
    "dict", "except", "exec", "funcattrs", "getcwdu", "has_key", "imports", "imports2",
    "metaclass", "methodattrs", "ne", "nonzero", "numliterals", "paren",
    "print", "raise", "renames", "repr", "sys_exc", "tuple_params", "types", "unicode", "urllib",
    "xreadlines",
)  # fmt: skip
_SHEBANG = re.compile(r"#!.*python2")
# What Python 3 compiles and then fails on, unless the program defines the name.
_OLD_NAMES = re.compile(
    r"(?<![\w.])(xrange|raw_input|execfile|basestring|unichr|cPickle|cStringIO)\b"
    r"|\.(has_key|iteritems|iterkeys|itervalues)\(|\bsys\.(maxint)\b"
)
_OLD_HABITS = re.compile(r"^\s*print\s*>>|\b(array|len)\(\s*(zip|map|filter)\(", re.M)
_FOR_BOTH = re.compile(r"\b(version_info|NameError|ImportError|six|past|builtins|pandas|PY2|PY3)\b")
_NEW_NODES = (
    ast.JoinedStr, ast.AnnAssign, ast.NamedExpr, ast.Nonlocal, ast.AsyncFunctionDef, ast.YieldFrom,
    ast.MatMult, ast.Match,
)  # fmt: skip
_NEW_TEXT = re.compile(r"(?<![\w.])[rR]?[fF][rR]?''|:=|\)\s*->")
_MIXED = (
    "The program mixes Python 2 with forms that only Python 3 has, so it is not translated. Write "
    "this line in Python 3."
)


def finding(names: Sequence[str]) -> str:
    verb = "is" if len(names) == 1 else "are"
    return (
        f"{', '.join(names)} {verb} Python 2, translated on loading: 7 / 2 is 3, and zip, map and "
        "range give lists. No file was changed."
    )


def adapted(pieces: Sequence[Piece], presumed: bool = False) -> tuple[Piece, ...]:
    """The pieces of one file, translated if they are Python 2; a ScriptError if they are neither.

    If it is `presumed`, code that is valid in both counts as Python 2.
    """
    errors = [_syntax_error(piece) for piece in pieces]
    failing = [(piece, error) for piece, error in zip(pieces, errors, strict=True) if error]
    text = bare("\n".join(piece.code for piece in pieces))
    if not (failing or presumed or _SHEBANG.match(pieces[0].text) or _has_old_habits(text)):
        return tuple(pieces)
    futures = " ".join(re.findall(r"from\s+__future__\s+import\s+(\([^)]*\)|.*)", text))
    valid = (piece for piece, error in zip(pieces, errors, strict=True) if not error)
    if _NEW_TEXT.search(text) or any(_is_new(piece.parse(), futures) for piece in valid):
        for piece, cause in failing:
            raise piece.refusal(cause, _MIXED * _can_translate(piece, futures))
        return tuple(pieces)
    translated = []
    for piece, error in zip(pieces, errors, strict=True):
        try:
            translated.append(_translated(piece, futures))
        except SyntaxError as other:
            if error:  # the reading that gets further is the one that was meant
                further = (other.lineno or 0) > (error.lineno or 0)
                raise piece.refusal(other if further else error) from None
            for earlier, cause in failing:
                raise earlier.refusal(cause, _MIXED) from None
            return tuple(pieces)
    return tuple(translated)


def _syntax_error(piece: Piece) -> SyntaxError | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(tree_of(piece), "", "exec", dont_inherit=True)
    except SyntaxError as error:
        return error
    except (ValueError, RecursionError, MemoryError) as error:
        return SyntaxError(str(error) or "too deeply nested")
    return None


def _has_old_habits(text: str) -> bool:
    if _FOR_BOTH.search(text):
        return False
    names = {name for found in _OLD_NAMES.findall(text) for name in found if name}
    defined = (
        rf"\b(def|as)\s+{name}\b|\b{name}\s*=[^=]|from .* import .*\b{name}\b" for name in names
    )
    return bool(_OLD_HABITS.search(text)) or not all(re.search(each, text) for each in defined)


def _is_new(tree: ast.Module, futures: str) -> bool:
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Name("print"), keywords=[_, *_]) if "print_function" not in futures:
                return True
            case ast.Call(ast.Name("super"), args=[]) | ast.arg(annotation=ast.expr()):
                return True
            case _ if isinstance(node, _NEW_NODES):
                return True
    return False


def _can_translate(piece: Piece, futures: str) -> bool:
    try:
        return bool(_translated(piece, futures))
    except SyntaxError:
        return False


@functools.cache
def _translator(print_function: bool, in_package: bool) -> Any:
    import fissix

    # Its grammar takes a moment to build. A stored one could be damaged, or the folder read-only.
    with tempfile.TemporaryDirectory() as folder, patch.object(fissix, "CACHE_DIR", Path(folder)):
        from fissix.refactor import RefactoringTool

        # Within a package, a plain import looked beside the file first.
        fixers = [f"fissix.fixes.fix_{name}" for name in (*_FIXERS, *["import"] * in_package)]
        return RefactoringTool(fixers, {"print_function": print_function})


def _translated(piece: Piece, futures: str) -> Piece:
    tool = _translator("print_function" in futures, piece.in_package)
    from fissix.pgen2.parse import ParseError
    from fissix.pgen2.tokenize import TokenError

    code = "".join(map(_without_tabs, logical_lines(piece.code))) + "\n"
    try:
        tree = tool.driver.parse_string(code)
    except ParseError as error:
        line, column = error.context[1]
        raise SyntaxError("invalid syntax", ("", line, column + 1, None)) from None
    except TokenError as error:
        raise SyntaxError(error.args[0]) from None
    tree.future_features = frozenset(re.findall(r"\w+", futures))
    tool.refactor_tree(tree, str(piece.path))
    # A rewritten statement may take more or fewer lines, but its leaves know where they stood.
    origins = [0]
    for leaf in tree.leaves():
        origins += [0] * leaf.prefix.count("\n")
        origins[-1] = origins[-1] or leaf.lineno
        origins += [0] * leaf.value.count("\n")
    for index, origin in enumerate(origins):
        origins[index] = max(origin, origins[index - 1] if index else 1)
    new = replace(
        piece, code=str(tree), origins=tuple(origins), old_division="division" not in futures
    )
    if remaining := _syntax_error(new):
        raise remaining
    return new


def _without_tabs(line: str) -> str:
    """To Python 2, a tab reached the next multiple of eight columns."""
    rest = line.lstrip(" \t")
    return line[: len(line) - len(rest)].expandtabs(8) + rest


def tree_of(piece: Piece) -> ast.Module:
    """A translation's has the original's line numbers, and what syntax alone cannot say."""
    tree = piece.parse()
    if not piece.origins:
        return tree
    tree = ast.fix_missing_locations(_Meaning(piece.old_division).visit(tree))
    for node in ast.walk(tree):
        if hasattr(node, "lineno"):
            lines = (getattr(node, name) - 1 for name in ("lineno", "end_lineno"))
            first, last = (piece.origins[line] for line in lines)
            vars(node).update(lineno=first, end_lineno=last, col_offset=-1, end_col_offset=-1)
    return tree


class _Meaning(ast.NodeTransformer):
    """The names with underscores are in `classic.BUILTINS`."""

    def __init__(self, old_division: bool) -> None:
        self._old_division, self._depth = old_division, 0

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not (self._old_division and isinstance(node.op, ast.Div)):
            return node
        return ast.copy_location(_call("__divide__", node.left, node.right), node)

    def visit_AugAssign(self, node: ast.AugAssign) -> Any:
        self.generic_visit(node)
        if not (self._old_division and isinstance(node.op, ast.Div)):
            return node
        target, steps = node.target, []
        for field in "value", "slice":  # each part of the target is evaluated once
            if hasattr(target, field):
                name = f"__{field}_{node.lineno}__"
                steps.append(ast.Assign([ast.Name(name, ast.Store())], getattr(target, field)))
                setattr(target, field, ast.Name(name, ast.Load()))
        before = copy.deepcopy(target)
        before.ctx = ast.Load()
        steps.append(ast.Assign([target], _call("__divide_in_place__", before, node.value)))
        return [ast.copy_location(step, node) for step in steps]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Call(ast.Attribute(owner, "sort"), arguments, keywords):
                call = _call("__sort__", owner, *arguments)
                call.keywords = keywords
                return ast.copy_location(call, node)
            case ast.Call(ast.Attribute(owner, "next"), [], []):
                return ast.copy_location(_call("__next_of__", owner), node)
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self.generic_visit(node)
        methods = {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
        if {"__iter__", "next"} <= methods:
            alias = ast.Assign([ast.Name("__next__", ast.Store())], ast.Name("next", ast.Load()))
            node.body.append(ast.copy_location(alias, node))
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Attribute(ast.Name("itertools"), "izip" | "imap" | "ifilter" as name):
                return ast.copy_location(ast.Name(name, ast.Load()), node)
            case ast.Attribute(ast.Name("itertools"), "izip_longest" | "ifilterfalse" as name):
                node.attr = name[1:]
            case ast.Attribute(ast.Name("time"), "clock"):
                node.attr = "process_time"
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._depth += 1
        self.generic_visit(node)
        self._depth -= 1
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        """Python 3 takes `import *` only at the top of a module."""
        for alias in node.names if node.module == "itertools" else ():
            if alias.name in ("izip_longest", "ifilterfalse"):
                alias.name, alias.asname = alias.name[1:], alias.asname or alias.name
            elif alias.name in ("izip", "imap", "ifilter"):  # they are among the built-ins
                alias.name, alias.asname = "chain", "__unused__"
        if not (self._depth and node.names[0].name == "*"):
            return node
        call = _call("exec", ast.Constant(ast.unparse(node)), _call("globals"))
        return ast.copy_location(ast.Expr(call), node)


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])
