"""Solve a design at many values of its options, on any executor.

The layouts are read here, since a Metal design is neither thread-safe nor quick to send. Workers get plain Jobs.
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import JCouplingError, warn
from ..impedance.solution import Solution
from ..impedance.storage import read_archive, write_archive
from ..progress import progress_bar
from ..report import tables
from ..solvers import registry
from ..solvers.cache import cache_key
from ..solvers.job import Job
from .band import MOST_SOLVES, wider_job
from .design_options import DesignOption, describe, restoring
from .settings import Settings, settings_for_layout

_MOST_POINTS = 100_000
_MOST_WARNINGS = 5
_OF_EACH_QUBIT = {"f01_GHz": "f01_{}_GHz", "anharmonicity_MHz": "anharmonicity_{}_MHz", "C_fF": "C_{}_fF"}


@dataclass
class _Point:
    number: int
    options: Mapping[str, Any]
    solves: int = 0
    pairs: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()
    error: str = ""


class GeometrySweep:
    def __init__(self, analysis: Any, arguments: dict[str, Any], folder: str | os.PathLike | None, zz: bool) -> None:
        self.analysis, self.sim, self.arguments, self.with_zz = analysis, analysis.sim, arguments, zz
        self.folder = None if folder is None else Path(folder).expanduser()
        self.executor: Any = None
        self.pending: dict[Future, tuple[_Point, Job, Settings]] = {}
        self.solved: dict[str, Solution] = {}

    def run(self, options: Any, executor: Any) -> pd.DataFrame:
        points = [_Point(number, each) for number, each in enumerate(_points(options))]
        labels = list(dict.fromkeys(label for point in points for label in point.options))
        swept = {label: DesignOption.named(self.sim.design, label) for label in labels}
        originals = {label: option.value for label, option in swept.items()}
        self._accept(executor)
        # A mistake in the setup or the arguments would fail at every point.
        shows_progress = self.analysis._job(self.arguments).progress
        self._make_folder()
        try:
            with progress_bar(len(points), "Geometry sweep", enabled=shows_progress) as self.bar:
                with restoring(self.sim.design, list(swept.values())):
                    for point in points:
                        point.options = {**originals, **point.options}
                        self._begin(point, swept)
                        self._collect(timeout=0)
                while self.pending:
                    self._collect(timeout=1)  # a wait with no timeout does not hear Ctrl-C on Windows
            self.analysis._swept = {}
        finally:
            for future in self.pending:
                future.cancel()
            self.analysis._swept.update(self.solved)
        _report(points)
        return _table(points, labels)

    def _accept(self, executor: Any) -> None:
        if executor is None:
            return
        if self.sim.renderer_name == "hfss":
            raise JCouplingError("HFSS is driven from the main thread, one design at a time. Leave out the executor.")
        self.executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
        if isinstance(self.executor, type) or not hasattr(self.executor, "submit"):
            raise JCouplingError(f"Expected an executor, such as ProcessPoolExecutor(2), but got {executor!r}.")

    def _make_folder(self) -> None:
        try:
            if self.folder is not None:
                self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise JCouplingError(f"Cannot use {self.folder} as a folder: {error.strerror}. Choose another.") from None

    def _begin(self, point: _Point, swept: Mapping[str, DesignOption]) -> None:
        try:
            for label, value in point.options.items():
                swept[label].value = value
            self.sim.design.rebuild()
            job = replace(self.analysis._job(self.arguments), progress=False)
            self._solve(point, job, settings_for_layout(self.analysis._checked_setup(), job.layout))
        except Exception as error:
            self._fail(point, error)

    def _solve(self, point: _Point, job: Job, settings: Settings) -> None:
        point.solves += 1
        task = (self.sim.renderer_name, job, self.sim._checked_setup()["cache"])
        if (solution := self._recall(job)) is not None:
            self._finish(point, job, settings, solution)
        elif self.executor is None:
            self._finish(point, job, settings, registry.solve(*task))
        else:
            self.pending[self.executor.submit(registry.attempt, os.urandom(8).hex(), *task)] = (point, job, settings)

    def _collect(self, timeout: float) -> None:
        wait(self.pending, timeout, FIRST_COMPLETED)
        # `wait` does not report a future that was cancelled before it began, as when its executor is shut down.
        for future in [future for future in self.pending if future.done()]:
            point, job, settings = self.pending.pop(future)
            try:
                self._finish(point, job, settings, future.result())
            except (Exception, CancelledError) as error:
                self._fail(point, error)

    def _finish(self, point: _Point, job: Job, settings: Settings, solution: Solution) -> None:
        self._remember(job, solution)
        trial = settings.trial(solution)
        if point.solves < MOST_SOLVES and (wider := wider_job(job, trial)) is not None:
            self._solve(point, wider, settings)
            return
        result = settings.apply(solution, trial)
        pairs, qubits = tables.pair_table(result, with_zz=self.with_zz), tables.qubit_table(result)
        if pairs.empty:  # a lone qubit
            pairs = pairs.reindex([0]).assign(qubit_a=result.names[0], flags=qubits["flags"].iloc[0])
        for column, renamed in _OF_EACH_QUBIT.items():
            for side in "ab":
                pairs.insert(len(pairs.columns) - 1, renamed.format(side), pairs[f"qubit_{side}"].map(qubits[column]))
        point.pairs, point.warnings = pairs, (*result.warnings, *(result.zz.warnings if self.with_zz else ()))
        self.bar.update()

    def _fail(self, point: _Point, error: BaseException) -> None:
        point.error = describe(error)
        self.bar.update()

    def _recall(self, job: Job) -> Solution | None:
        key = cache_key(self.sim.renderer_name, job)
        solution = self.solved.get(key) or self.analysis._swept.get(key)
        if solution is None and self.folder is not None:
            try:
                solution = read_archive(self.folder / f"{key}.jcoupling")[0]
            except JCouplingError:  # missing or damaged: solve it
                return None
        return solution

    def _remember(self, job: Job, solution: Solution) -> None:
        key = cache_key(self.sim.renderer_name, job)
        self.solved[key] = solution
        if self.folder is None:
            return
        path = self.folder / f"{key}.jcoupling"
        try:
            read_archive(path)
        except JCouplingError:
            try:
                write_archive(path, solution, {})
            except JCouplingError as error:
                warn(f"A point of the sweep was solved but not kept for another session. {error}")


def _points(options: Any) -> list[Mapping[str, Any]]:
    example = "{'Q1.pos_x': ['-1mm', '-1.1mm']}, or a list such as [{'Q1.pos_x': '-1mm'}, ...]"
    if isinstance(options, Mapping):
        if any(isinstance(values, str) or not hasattr(values, "__len__") for values in options.values()):
            raise JCouplingError(f"Each option needs a list of values: {example}.")
        combinations = itertools.islice(itertools.product(*options.values()), _MOST_POINTS + 1)
        points: list[Mapping[str, Any]] = [dict(zip(options, values)) for values in combinations] if options else []
    elif isinstance(options, Sequence) and all(isinstance(point, Mapping) for point in options):
        points = list(options)
    else:
        raise JCouplingError(f"Give the options to sweep as {example}.")
    if not 0 < len(points) <= _MOST_POINTS:
        raise JCouplingError(f"A sweep needs between 1 and {_MOST_POINTS:,} points. Give {example}.")
    return points


def _report(points: Sequence[_Point]) -> None:
    for message in list(dict.fromkeys(each for point in points for each in point.warnings))[:_MOST_WARNINGS]:
        warn(message)
    if failed := [point for point in points if point.error]:
        warn(
            f"{len(failed)} of the sweep's {len(points)} points failed: see the column 'error'. Running it again "
            f"solves only what is missing. The first, at {dict(failed[0].options)}: {failed[0].error}"
        )


def _table(points: Sequence[_Point], labels: list[str]) -> pd.DataFrame:
    rows = [
        {"point": point.number, **point.options, **pair, "warnings": " ".join(point.warnings), "error": point.error}
        for point in points
        for pair in ([{"flags": "failed"}] if point.pairs is None else point.pairs.to_dict("records"))
    ]
    of_pairs = next((list(point.pairs) for point in points if point.pairs is not None), None)
    columns = ["point", *labels, *(of_pairs or ["qubit_a", "qubit_b", "J_MHz", "flags"]), "warnings", "error"]
    return pd.DataFrame(rows, columns=columns)
