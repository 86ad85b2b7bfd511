"""What all tasks have in common: their options, their outcome, and the way of their runs into a folder."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from agentepi.execution.progress import Progress
from agentepi.experiment.experiment import Experiment
from agentepi.report.page_tables import PageTable
from agentepi.storage.folder import Intent
from agentepi.storage.opening import OpenFolder, for_folder, opened
from agentepi.study.store import Store
from agentepi.study.tables import ResultTable

Product = TypeVar("Product")
Made_co = TypeVar("Made_co", covariant=True)


@dataclass(frozen=True)
class RunOptions:
    """How a task is carried out. None of this changes a result."""

    progress: Progress = field(default_factory=Progress)
    jobs: int | None = None
    scheduler: Any = None
    overwrite: bool = False


@dataclass(frozen=True)
class Done(Generic[Product]):
    """A finished task: what it made, its answer in sentences, its warnings, and the table of its first screen."""

    product: Product
    verdict: list[str]
    warnings: list[str]
    table: PageTable | None = None


class Task(ABC, Generic[Product]):
    """Something to do with an experiment."""

    folder_ending: str  # a command without `--out` writes into the folder SCENARIO-ENDING

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment

    @abstractmethod
    def in_memory(self, options: RunOptions) -> Done[Product]:
        """Do the task without writing a file."""

    @abstractmethod
    def into(self, path: Path, options: RunOptions) -> Done[Product]:
        """Do the task and save it. If the folder holds something else, this raises Occupied and changes nothing."""


class Runnable(Protocol[Made_co]):
    """The job of a study, a fit or a search, which has passed its checks."""

    experiment: Experiment

    def run(self, store: Store | None, jobs: int | None, scheduler: Any) -> Made_co:
        """Make the runs that the store lacks, and return what follows from them."""


class SimulatingTask(Task[Product]):
    """A task that makes runs. Its folder keeps them as they come, so that it can carry on after a kill."""

    def in_memory(self, options: RunOptions) -> Done[Product]:
        """Do the task without writing a file."""
        job = self.job(self.experiment, options.progress)
        return self.done(job.run(None, options.jobs, options.scheduler))

    def into(self, path: Path, options: RunOptions) -> Done[Product]:
        """Check the scenario, claim the folder, make the missing runs, and write the tables and the report."""
        job = self.job(for_folder(path, self.experiment, options.overwrite), options.progress)
        with opened(path, job.experiment, options.overwrite, self.intent()) as folder:
            product = job.run(folder.store, options.jobs, options.scheduler)
            del job  # which makes room for the report
            done = self.done(product)
            pages = self.pages(product, folder)
            facts = dict(self.facts(product, folder))
            if done.warnings:
                facts["warnings"] = done.warnings
            if done.table:
                facts["verdict_table"] = done.table.as_json()
            folder.finish(self.tables(product), pages, done.verdict, **facts)
        return done

    @abstractmethod
    def job(self, experiment: Experiment, progress: Progress) -> Runnable[Product]:
        """Check the scenario, and return the job that makes the runs."""

    @abstractmethod
    def intent(self) -> Intent:
        """Say beforehand what the task will write, so that a folder can refuse it before any run."""

    @abstractmethod
    def done(self, product: Product) -> Done[Product]:
        """Put the answer and the warnings into words."""

    @abstractmethod
    def tables(self, product: Product) -> Mapping[str, ResultTable]:
        """Return the tables by their names."""

    @abstractmethod
    def pages(self, product: Product, folder: OpenFolder) -> Mapping[str, bytes]:
        """Return the report, its figures and any other files, by their places in the folder."""

    @abstractmethod
    def facts(self, product: Product, folder: OpenFolder) -> Mapping[str, Any]:
        """Return the task's own keys for the manifest."""
