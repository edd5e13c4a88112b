"""What the import rules in pyproject.toml cannot see."""

import ast

import networkx as nx

from dcte.tables.kernels.cache import MODULES
from tests.support import ROOT

FILES = {
    ".".join(("dcte", *file.with_suffix("").relative_to(base).parts)).removesuffix(
        ".__init__"
    ): file
    for base, folder in ((ROOT / "dcte", ""), (ROOT, "agents"), (ROOT, "protocols"))
    for file in (base / folder).rglob("*.py")
}
TREES = {module: ast.parse(file.read_text(encoding="utf-8")) for module, file in FILES.items()}


def test_no_module_imports_itself_by_way_of_others():
    graph = nx.DiGraph()
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom):
                for name in (f"{node.module}.{alias.name}" for alias in node.names):
                    graph.add_edge(module, name if name in FILES else node.module)
    assert [ring for ring in nx.strongly_connected_components(graph) if len(ring) > 1] == []


def test_only_these_modules_import_by_name_and_each_looks_downwards():
    assert {m for m, file in FILES.items() if "import_module(" in file.read_text("utf-8")} == {
        "dcte",  # its public names
        "dcte.agents.dask.connection",  # Dask
        "dcte.cli.main",  # the commands
        "dcte.common.system",  # in a child process, the function that it is to call
        "dcte.formats.bundled",  # the folder of scenarios
        "dcte.formats.loading",  # the readers
        "dcte.formats.saving",  # the writers
        "dcte.solving.configuration",  # algorithms and plug-ins
        "dcte.tables.kernels.cache",  # the kernels
    }


def test_kernels_are_only_ever_loaded_through_their_cache():
    compiled = {f"dcte.tables.kernels.{name}" for name in MODULES}
    importers = [
        module
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom)
        and compiled & {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    ]
    assert importers == []


def test_each_package_says_how_it_works():
    packages = [module for module, file in FILES.items() if file.name == "__init__.py"]
    assert [p for p in packages if "\n" not in (ast.get_docstring(TREES[p]) or "")] == []
