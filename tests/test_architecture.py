"""The rules of docs/architecture.md."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from mypy import api as mypy
from oracles import ROOT

from smoothtests_ext.catalog import CATALOG

PACKAGE = ROOT / "smoothtests_ext"
TREES = {path: ast.parse(path.read_text("utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}
LAYERS = [
    "basics",
    "findings",
    "core",
    "data",
    "power",
    "designs",
    "analysis",
    "report",
    "results",
    "catalog",
]


FOLDERS = {
    "core": (
        "batch null sandwich averages survival smoothing descriptive contract estimation scoring "
        "several"
    ),
    "analysis": "common two_groups tables subgroups several descriptive",
}


def layer_of(path):
    folder = path.relative_to(PACKAGE).parts[0]
    return LAYERS.index(folder) if folder in LAYERS else len(LAYERS)


def nodes(path, kind):
    return [node for node in ast.walk(TREES[path]) if isinstance(node, kind)]


def imported_by(path):
    """Inside functions and for types too."""
    for node in nodes(path, ast.ImportFrom):
        assert not (node.module or "").startswith("smoothtests_ext"), path
        if node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                files = (base / f"{alias.name}.py", base.with_suffix(".py"), base / "__init__.py")
                yield next(file for file in files if file in TREES)


def test_imports_run_one_way_and_never_in_a_circle():
    graph = {path: set(imported_by(path)) for path in TREES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(TREES)
    for path, imports in graph.items():
        assert all(layer_of(other) <= layer_of(path) for other in imports), path


@pytest.mark.parametrize("layer", FOLDERS)
def test_the_folders_of_a_layer_import_one_way_and_no_file_lies_loose(layer):
    order = FOLDERS[layer].split()
    assert [path.name for path in (PACKAGE / layer).glob("*.py")] == ["__init__.py"]
    places = {
        path: order.index(path.parent.name) for path in TREES if path.parents[1] == PACKAGE / layer
    }
    assert set(places.values()) == set(range(len(order)))
    for path, place in places.items():
        assert all(places.get(other, -1) <= place for other in imported_by(path)), path


def test_the_top_holds_the_doors_only():
    doors = {"__init__", "functions", "planning", "power_classes", "dask", "polars"}
    assert {path.stem for path in PACKAGE.glob("*.py")} == doors


def test_the_tests_folders_are_named_after_the_packages():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders
    assert folders <= set(LAYERS)


def test_no_file_reads_anothers_private_members():
    # Dask and SciPy have no public way, and the last is the protocol of IPython.
    foreign = {"_meta", "_uncensored", "_right", "_repr_html_"}
    for path in TREES:
        assert not [
            a.name for n in nodes(path, ast.ImportFrom) for a in n.names if a.name[0] == "_"
        ]
        for node in nodes(path, ast.Attribute):
            if re.match("_[a-z]", node.attr) and node.attr not in foreign:
                assert ast.unparse(node.value) in ("self", "cls", "super()"), (path, node.lineno)


def test_nothing_below_the_catalog_knows_a_test():
    for path in (path for path in TREES if layer_of(path) < LAYERS.index("catalog")):
        for node in nodes(path, ast.Compare):
            constants = {part.value for part in ast.walk(node) if isinstance(part, ast.Constant)}
            # A first table shows a variable by its "mean", whichever test it gets.
            assert not constants & (CATALOG.keys() - {"mean"}), (path, node.lineno)
        for node in nodes(path, ast.Call):
            assert not re.match(r"isinstance\(.*Kernel|locals\(", ast.unparse(node)), path


def test_only_the_designs_know_which_design_it_is():
    in_designs = [path for path in TREES if path.parent.name == "designs"]
    classes = {node.name for path in in_designs for node in nodes(path, ast.ClassDef)}
    assert {"Paired", "Stratified"} <= classes
    for path in set(TREES) - set(in_designs):
        names = {node.id for node in nodes(path, ast.Name)}
        names |= {node.attr for node in nodes(path, ast.Attribute)}
        assert not names & {"paired", "is_paired", "paired_by", "stratified", "is_stratified"}, path
        for node in nodes(path, ast.Call):
            if ast.unparse(node.func) == "isinstance":
                assert not classes & set(re.findall(r"\w+", ast.unparse(node.args[1]))), path
        if layer_of(path) > LAYERS.index("data"):
            assert not re.search(r"roles\.(subject|strata)\b", path.read_text("utf-8")), path


def test_only_the_doors_and_results_warn():
    for path in TREES:
        if "warn_once" in {node.id for node in nodes(path, ast.Name)}:
            assert layer_of(path) >= LAYERS.index("results"), path


def test_a_type_checker_rejects_an_unknown_option(tmp_path):
    program = """
import smoothtests_ext as smooth

accessor: smooth.SmoothTestAccessor
fine: float = accessor.median("y", by="arm", alternative="less", kernel="linear").pvalue
accessor.median("y", by="arm", alternative="bigger")
accessor.compare("y", by="arm", test="wilcox")
smooth.wilcoxon_test([1], [2], kernel="linear")
"""
    # Without the dependencies' stubs, which take half a minute to read.
    options = ["--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
    options += ["--cache-dir", tmp_path, "-c", program]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MYPYPATH", str(ROOT))
        printed = mypy.run([*map(str, options)])[0]
    assert re.findall(r"<string>:(\d+): error", printed) == ["6", "7", "8"]
