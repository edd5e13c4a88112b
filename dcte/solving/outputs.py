"""The files that a run is asked to write. One that fails must not cost the user the result."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from dcte.common.errors import InputError
from dcte.common.files import check_writable
from dcte.formats.assignments import write_assignment, write_solutions
from dcte.model.options import Options, Trait
from dcte.model.problem import Problem
from dcte.model.result import RunResult
from dcte.solving.observer.log_writer import LogWriter


class Outputs:
    def __init__(self, problem: Problem, options: Options) -> None:
        """Refuses a path that cannot be written, before any solving."""
        self._options = options
        self._log = options.log
        self.errors: list[InputError] = []  # of files that failed once solving had begun
        inputs = [*problem.sources, *map(str, options.files(Trait.READS))]
        paths = options.files(Trait.WRITES)
        for place, path in enumerate(paths):
            check_writable(path, inputs)
            if any(path.resolve() == other.resolve() for other in paths[:place]):
                raise InputError("cannot write two outputs to one file", path)
        if options.save_tree:
            from dcte.logs.tree_export import check_tree_path

            check_tree_path(options.save_tree, inputs)
        if options.report:
            from dcte.views.figures.kinds import figure_kind

            figure_kind(options.report)

    def open_log(self, stack: ExitStack) -> LogWriter | None:
        """A report needs a log. If none was asked for, a temporary one lasts as long as `stack`."""
        log = self._log
        if self._options.report and not (log and (log.is_file() or not log.exists())):
            if log:
                raise InputError("--report reads the log back, so it must be a file", log)
            self._log = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "run.jsonl"
        return LogWriter(self._log, self._options) if self._log else None

    def write(self, problem: Problem, result: RunResult) -> None:
        options = self._options
        writers: list[tuple[Path | None, Callable[[RunResult, Path], None]]] = [
            (options.save_tree, self._tree),
            (options.csv, partial(self._sheet, problem)),
            (options.report, self._report),
        ]
        for path, write in writers:
            try:
                if path:
                    write(result, path)
            except InputError as error:
                self.errors.append(error)

    def _tree(self, result: RunResult, path: Path) -> None:
        from dcte.logs.tree_export import save_tree

        if result.tree.root is None:
            raise InputError("not written: the run ended before the tree was formed", path)
        save_tree(result.tree, path)

    def _sheet(self, problem: Problem, result: RunResult, path: Path) -> None:
        if result.solutions is None:
            write_assignment(problem, result.assignment, path)
        else:
            write_solutions(problem, result.solutions, path)

    def _report(self, _: RunResult, path: Path) -> None:
        from dcte.views.report.build import write_report

        assert self._log is not None
        write_report([self._log], path)
