"""`dcte parts`: cuts a problem into one scenario for each party."""

from pathlib import Path
from typing import Annotated

import typer

from dcte.cli import inputs
from dcte.cli.terminal import complain
from dcte.common.text import counted, printable


def register(app: typer.Typer) -> None:
    app.command("parts")(parts)


def parts(
    files: inputs.Files,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Write them here.")],
    format: inputs.Format = None,
    encoding: inputs.Encoding = None,
    evidence: inputs.Evidence = None,
    allow_python: inputs.AllowPython = False,
) -> None:
    """Cut a problem into a part for each of its agents, to try `dcte agent`."""
    from dcte.common.files import check_file_names, check_writable, make_folder
    from dcte.formats.saving import save
    from dcte.solving.party.part import parts_of

    problem = inputs.load_problem(files, format, encoding, evidence, allow_python)
    cut = parts_of(problem)
    check_file_names(list(cut), "agent")
    make_folder(output)
    paths = {name: output / f"{name}.yaml" for name in cut}
    for path in paths.values():
        check_writable(path, problem.sources)
    notes = ["the changes are left out: parties do not take them"] * bool(problem.changes)
    if unowned := sum(constraint.owner is None for constraint in problem.all_constraints):
        notes.append(
            f"{counted(unowned, 'constraint')} had no owner: each went to the party that owns "
            "the most of its variables"
        )
    for name, part in cut.items():
        notes += save(part, paths[name])
        print(printable(paths[name]))
    for note in dict.fromkeys(notes):
        complain("note", note)
