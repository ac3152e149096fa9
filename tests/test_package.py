"""The package as users get it: the manual's examples, the notebooks, and installation."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import shutil
import site
import subprocess
import sys
import sysconfig
import venv

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from oracles import ROOT, quietly

import smoothtests_ext
from smoothtests_ext import results
from smoothtests_ext.catalog import CATALOG

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples_of(page):
    """Each Python block, with the text block that follows it at once, if any."""
    return re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text("utf-8"), re.S
    )


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@quietly
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples_print_what_it_shows(page, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)  # they need no clone
    namespace = {}
    for code, shown in examples_of(page):
        exec(code, namespace)
        printed = capsys.readouterr().out
        assert printed.split() == shown.split()
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(
    ("script", "phrase"),
    [("toothgrowth", "0.0146"), ("leukemia", "after 13 weeks"), ("veteran", "celltype (4 used)")],
)
def test_example_scripts(script, phrase, tmp_path):
    assert phrase in run(sys.executable, ROOT / "examples" / f"{script}.py", cwd=tmp_path)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("trial", "not reached for Lev+5FU"),
        ("competing", "the subdistribution hazard ratio, M over F, was 0.82"),
        ("biology", "500 of 1,500 rows"),
        ("ab_test", "non-inferiority (below 1.05) was shown"),
    ],
)
def test_a_notebook_runs_and_shows_tables_and_pictures(name, phrase, tmp_path):
    notebook = nbformat.read(ROOT / "examples" / f"{name}.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for one in outputs for kind in one.get("data", [])}
    assert phrase in str(outputs)
    assert "Warning" not in "".join(one.get("text", "") for one in outputs)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_snippet_runs_from_an_installed_package(source, tmp_path):
    clone = tmp_path / "clone"
    shutil.copytree(
        ROOT / "smoothtests_ext",
        clone / "smoothtests_ext",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, clone)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, clone)
        (target,) = tmp_path.glob("*.whl")
    else:
        identity = [
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        ]
        for step in (["init"], ["add", "."], ["commit", "-m", "Snapshot"]):
            run("git", *identity, *step, cwd=clone)
        target = f"git+{clone.as_uri()}"

    # A new environment that borrows the dependencies, but not the editable install, of this one.
    venv.create(tmp_path / "env")
    paths = sysconfig.get_paths("venv", vars={"base": tmp_path / "env"})
    with open(os.path.join(paths["purelib"], "borrowed.pth"), "w") as borrowed:
        borrowed.write("\n".join(site.getsitepackages()))
    python = os.path.join(paths["scripts"], "python")
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--ignore-installed",
        target,
        cwd=tmp_path,
    )
    shutil.rmtree(clone, ignore_errors=True)
    code, shown = examples_of(ROOT / "README.md")[0]
    assert run(python, "-c", code, cwd=tmp_path).split() == shown.split()
    code = "from smoothtests_ext import load_dataset; print(load_dataset('penguins').attrs)"
    assert "Gorman" in run(python, "-c", code, cwd=tmp_path)
    location = run(
        python, "-c", "import smoothtests_ext; print(*smoothtests_ext.__path__)", cwd=tmp_path
    ).strip()
    assert location.startswith(paths["purelib"])
    assert os.path.exists(os.path.join(location, "py.typed"))


def test_importing_leaves_slow_libraries_alone():
    code = (
        "import sys, pandas, pandera.pandas; before = set(sys.modules); import smoothtests_ext; "
        "print(*set(sys.modules) - before)"
    )
    added = set(run(sys.executable, "-c", code).split())
    assert "smoothtests_ext.accessor" in added
    assert not added & {"scipy.stats", "scipy.special", "statsmodels", "matplotlib", "dask", "tqdm"}


def result_classes():
    """Every class of `results` that users hold, exported or not, and those of each test."""
    for module in pkgutil.iter_modules(results.__path__):
        members = vars(importlib.import_module(f"{results.__name__}.{module.name}")).values()
        classes = (one for one in members if inspect.isclass(one) and one.__name__[0] != "_")
        yield from (one for one in classes if hasattr(one, "_repr_html_"))
    yield from (entry.result for entry in CATALOG.values())


def mentions(text, name):
    return re.search(rf"(?<![\w-]){name}(?![\w-])", text)


def test_everything_public_is_documented_with_an_example():
    manual = (ROOT / "docs" / "api.md").read_text("utf-8")
    code_in_manual = " ".join(re.findall("`([^`]+)`", manual))
    owners = {pd.DataFrame.smoothtest, *result_classes()}
    assert {"TostResult", "DescriptiveTable", "OmnibusResult"} <= {one.__name__ for one in owners}
    named = [(name, getattr(smoothtests_ext, name)) for name in smoothtests_ext.__all__]
    for owner in owners:
        assert doctest.DocTestParser().get_examples(owner.__doc__), owner
        named += [(name, one) for name, one in inspect.getmembers(owner) if name[0] != "_"]
    for name, member in named:
        assert mentions(code_in_manual, name), name
        assert member.__doc__, name
        if not isinstance(member, property):
            assert doctest.DocTestParser().get_examples(member.__doc__), member
        for argument in inspect.signature(member).parameters if inspect.isfunction(member) else []:
            assert argument == "self" or mentions(member.__doc__, argument), (member, argument)


def test_every_data_file_loads_afresh_with_its_credit():
    files = sorted((ROOT / "smoothtests_ext" / "datasets").glob("*.csv"))
    assert len(files) == 12
    for file in files:
        earlier = smoothtests_ext.load_dataset(file.stem)
        earlier["mine"] = 0
        frame = smoothtests_ext.load_dataset(file.stem)
        pd.testing.assert_frame_equal(frame, pd.read_csv(file))
        assert re.search(r"\d{4}", frame.attrs["credit"])
    with pytest.raises(smoothtests_ext.SmoothTestError, match="Did you mean 'penguins'"):
        smoothtests_ext.load_dataset("penguin")
