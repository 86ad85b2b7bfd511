"""A study's folder. `manifest.json` is written last, so a folder that has one is whole."""

import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from agentepi.errors import InputError
from agentepi.study.atomic import UNFINISHED, json_bytes, write_bytes, written
from agentepi.study.csv_files import write_table
from agentepi.study.fingerprint import file_digest
from agentepi.study.snapshot import Snapshot
from agentepi.study.store import DiskStore
from agentepi.study.study import Study
from agentepi.study.tables import tables_of
from agentepi.version import __version__

FORMAT = 1
MANIFEST = "manifest.json"
_WORK = ".runs"
_HARMLESS = (_WORK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".ipynb_checkpoints")
_THEORY = re.compile(r"theory(\.csv|\.json|-figures|-[\w-]+\.csv)")
_LIBRARIES = ("numpy", "scipy", "numba", "networkx")


class Occupied(InputError):
    """The folder holds something else."""

    def __init__(self, cause: str, folder: Path) -> None:
        super().__init__(f"{cause}. Choose another folder, or give --overwrite (from Python, overwrite=True)", folder)


def read_manifest(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        raise InputError("give the folder, not a file in it" if folder.exists() else "there is no such folder", folder)
    if not (folder / MANIFEST).exists():
        if (folder / _WORK).is_dir():
            raise InputError("this study is not finished. Run the same command again, and it carries on", folder)
        raise InputError(f"this folder holds no results of agentepi: it has no {MANIFEST}", folder)
    manifest = _read_json(folder / MANIFEST)
    if isinstance(manifest.get("format"), int) and manifest["format"] > FORMAT:
        cause = f"these results have format {manifest['format']}, and this agentepi reads up to {FORMAT}"
        raise InputError(f"{cause}. Install a newer one", folder / MANIFEST)
    if not {"format", "fingerprint", "tables", "verdict"} <= set(manifest):
        raise InputError("this file is damaged, or was not written by agentepi", folder / MANIFEST)
    return manifest


def _read_json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._work = path, path / _WORK
        self._record_path, self.scratch = self._work / "study.json", self._work / "scratch"

    def record(self) -> dict[str, Any]:
        """What is known of the study in the folder, finished or not: its `fingerprint` and its `files`."""
        records = (_read_json(path) for path in (self._record_path, self.path / MANIFEST))
        return next((record for record in records if isinstance(record.get("fingerprint"), dict)), {})

    def is_finished(self) -> bool:
        return (self.path / MANIFEST).exists()

    def refuse_strange_files(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError("this is a file, not a folder", self.path)
        names = sorted(each.name for each in self.path.iterdir()) if self.path.exists() else []
        strange = [name for name in names if name not in _HARMLESS and not _THEORY.fullmatch(name)]
        if strange and not self.record():
            raise Occupied(f"this folder holds other files, such as '{strange[0]}'", self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        lock = FileLock(self._work / "lock", timeout=0)
        try:
            self._work.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError("another command is at work in this folder. Wait for it to end", self.path) from None
        except OSError as error:
            raise InputError(f"this folder cannot be written: {error.strerror}", self.path) from None
        try:
            for draft in self._work.glob(f".*{UNFINISHED}"):
                draft.unlink()
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            lock.release()

    def claim(self, snapshot: Snapshot, most_runs: int, overwrite: bool) -> DiskStore:
        """The runs that the folder already has of this study. Another study's go only when asked."""
        record, fingerprint = self.record(), snapshot.fingerprint()
        theirs = record.get("fingerprint", {})
        differing = [part for part in theirs | fingerprint if theirs.get(part) != fingerprint.get(part)]
        manifest = _read_json(self.path / MANIFEST)
        begun = any(self._work.glob("*.zip")) or self.is_finished()
        if record and begun and not overwrite:
            if differing:
                raise Occupied(f"this folder holds the results of another study: {differing[0]} differs", self.path)
            if (held := max(manifest.get("runs_at_each_point", [0]))) > most_runs:
                raise Occupied(f"this folder holds {held:,} runs, more than the {most_runs:,} asked for", self.path)
        if differing:
            (self.path / MANIFEST).unlink(missing_ok=True)
            for part in self._work.glob("*.zip"):
                part.unlink()
        self._note(fingerprint, record.get("files", []))
        return DiskStore(self._work)

    def _note(self, fingerprint: dict[str, Any], files: Iterable[str]) -> None:
        write_bytes(self._record_path, json_bytes({"fingerprint": fingerprint, "files": sorted(files)}))

    def finish(self, study: Study, snapshot: Snapshot, pages: Mapping[str, bytes], verdict: list[str]) -> None:
        """Write everything aside, and only then put it in place."""
        stage, tables = self.scratch / "stage", tables_of(study)
        shutil.rmtree(stage, ignore_errors=True)
        described = {}
        for name, table in tables.items():
            with written(path := stage / f"{name}.csv") as file:
                rows = write_table(file, table)
            described[name] = {"columns": table.kinds, "rows": rows, "sha256": file_digest(path)}
        for name, content in {**pages, "scenario.yaml": snapshot.scenario_text().encode()}.items():
            write_bytes(stage / name, content)
        for name, source in snapshot.copies.items():
            write_bytes(stage / name, source.read_bytes())
        files = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        record = self.record()
        manifest = {
            "format": FORMAT,
            "agentepi": __version__,
            "name": study.experiment.scenario.name,
            "seed": study.experiment.scenario.seed,
            "runs": max(study.runs),
            "runs_at_each_point": study.runs,
            "verdict": verdict,
            "libraries": {name: metadata.version(name) for name in _LIBRARIES},
            "plugins": {entry.plugin: entry.version for entry in snapshot.plugins.values()},
            "inputs": snapshot.inputs,
            "tables": described,
            "files": files,
            "fingerprint": record["fingerprint"],
        }
        self._note(record["fingerprint"], {*record["files"], *files})
        (self.path / MANIFEST).unlink(missing_ok=True)
        for name in files:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(stage / name, self.path / name)
        self._remove(set(record["files"]) - set(files))
        self._note(record["fingerprint"], files)
        write_bytes(self.path / MANIFEST, json_bytes(manifest))

    def _remove(self, names: Iterable[str]) -> None:
        """What an earlier study left. The list comes from a file, so it may not lead outside."""
        for name in names:
            path = (self.path / str(name)).resolve()
            if self.path.resolve() in path.parents:
                with suppress(OSError):
                    path.unlink()
                    path.parent.rmdir()
