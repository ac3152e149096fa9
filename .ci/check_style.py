"""Check the rules of docs/architecture.md on names and style that ruff cannot hold."""

import ast
import re
import sys
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "smoothtests_ext"
TREES = {path: ast.parse(path.read_text("utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}
# Users build kernels by position, and the package wraps its own objects in these.
POSITIONAL = {"Kernel", "OneSidedKernel", "SymmetricKernel", "ComparisonResults", "_SeveralGroups"}


def is_truth_value(node):
    if isinstance(node, ast.Compare | ast.BoolOp):
        return True
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    name = ast.unparse(node.func if isinstance(node, ast.Call) else node).rpartition(".")[2]
    return bool(re.match(r"(bool|all|any|isinstance)$|_?(is|has|are|with|takes|against)_", name))


def repeats_by_a_truth_value(node):
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
        return False
    is_text = isinstance(node.left, ast.Constant) and isinstance(node.left.value, str)
    is_sequence = is_text or isinstance(node.left, ast.JoinedStr | ast.List | ast.Tuple)
    return is_sequence and is_truth_value(node.right)


def assigns_several_things(node):
    """Tell whether a line assigns several things. A swap is one thing."""
    if not (isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple)):
        return False
    target = node.targets[0]
    if not isinstance(target, ast.Tuple):
        return False
    return sorted(map(ast.unparse, target.elts)) != sorted(map(ast.unparse, node.value.elts))


def is_built_by_position(node):
    if not isinstance(node, ast.ClassDef) or node.name in POSITIONAL:
        return False
    if "NamedTuple" in map(ast.unparse, node.bases):
        return True
    n_fields = sum(isinstance(member, ast.AnnAssign) for member in node.body)
    decorators = [ast.unparse(one) for one in node.decorator_list]
    return n_fields > 1 and any("dataclass" in one and "kw_only" not in one for one in decorators)


def does_not_say_what_it_is(node):
    """Tell whether a class lacks a docstring, which ruff asks of public classes only."""
    return isinstance(node, ast.ClassDef) and not ast.get_docstring(node)


RULES = {
    repeats_by_a_truth_value: "note = 'Too few.' * (n < 5)",
    assigns_several_things: "size, name = 3, 'x'",
    is_built_by_position: "@dataclass\nclass Pair:\n    low: int\n    high: int",
    does_not_say_what_it_is: "class _Thing:\n    pass",
}


def broken_rules():
    for is_fault, example in RULES.items():
        if not any(map(is_fault, ast.walk(ast.parse(example)))):
            yield f"{is_fault.__name__} misses its own example"
        for path, tree in TREES.items():
            for node in filter(is_fault, ast.walk(tree)):
                yield f"{path.relative_to(PACKAGE)}:{node.lineno}: {is_fault.__name__}"


def classes_named_alike():
    by_stem = defaultdict(list)
    for tree in TREES.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                by_stem[re.sub(r"(s|ion|ive)$", "", node.name.strip("_").lower())].append(node.name)
    return [f"classes named alike: {names}" for names in by_stem.values() if len(names) > 1]


if __name__ == "__main__":
    faults = [*broken_rules(), *classes_named_alike()] if TREES else [f"no source in {PACKAGE}"]
    sys.exit("\n".join(faults) or None)
