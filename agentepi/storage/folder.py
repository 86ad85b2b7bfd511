"""A study's folder. `manifest.json` is written last, so a folder that has one is whole."""

import logging
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from agentepi.errors import InputError
from agentepi.storage.csv_files import write_table
from agentepi.storage.file_names import table_file
from agentepi.storage.fingerprint import digest, file_digest, libraries
from agentepi.storage.locking import lock_in
from agentepi.storage.manifest import FORMAT, MANIFEST, WORK, read_json
from agentepi.storage.ownership import SCENARIO, Occupied, Ownership, edited_by_user, not_ours
from agentepi.storage.snapshot import Snapshot
from agentepi.study.atomic import UNFINISHED, json_bytes, write_bytes, written
from agentepi.study.store import DiskStore, batch_files
from agentepi.study.tables import ResultTable
from agentepi.version import __version__

_HARMLESS = (WORK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", ".ipynb_checkpoints")
_THEORY = re.compile(r"theory(\.csv|\.json|-figures|-[\w-]+\.csv)")
_RUNS = "runs_at_each_point"  # the key of the manifest that says how large the work was


class Intent(NamedTuple):
    """What a command is about to put into a folder."""

    command: str
    files: Sequence[str]  # besides the scenario and the report
    most_runs: int = 0  # a folder that holds more is not replaced unasked


class Folder:
    """One folder of results. Within `locked`, a command calls `claim` before its runs and `finish` after them.

    The record in .runs/study.json is written before any file that it lists, so after a kill at any moment the folder
    still knows whose runs it holds and which files are agentepi's.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._work = path / WORK
        self._record_path = self._work / "study.json"
        self.scratch = self._work / "scratch"

    def record(self) -> dict[str, Any]:
        """Return what is known of the study in the folder, finished or not: its `fingerprint` and its files."""
        for path in (self._record_path, self.path / MANIFEST):
            record = read_json(path)
            if _is_sound(record):
                return record
        return {}

    def is_finished(self) -> bool:
        """Tell whether the folder holds whole results."""
        return (self.path / MANIFEST).exists()

    def refuse_strange_files(self) -> None:
        """Raise if the folder holds files, and no study."""
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise InputError("this is a file, not a folder", self.path)
        names = sorted(path.name for path in self.path.iterdir())
        strange = [name for name in names if name not in _HARMLESS and not _THEORY.fullmatch(name)]
        if strange and not self.record():
            raise Occupied(f"this folder holds other files, such as '{strange[0]}'", self.path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out, and clear away the drafts of a killed one."""
        try:
            self._work.mkdir(parents=True, exist_ok=True)
            self._lock = lock_in(self._work)
        except OSError as error:
            raise InputError(f"this folder cannot be written: {error.strerror}", self.path) from None
        try:
            for draft in self._work.glob(f".*{UNFINISHED}"):
                draft.unlink()
            yield
        finally:
            if self._lock.is_held():
                shutil.rmtree(self.scratch, ignore_errors=True)
            self._lock.release()

    def claim(self, snapshot: Snapshot, intent: Intent, overwrite: bool) -> DiskStore:
        """Make the folder this study's, and return the store with the runs that it already has of it.

        Another study's runs go only with `overwrite`. Every refusal comes before the first change.
        """
        record = self.record()
        theirs = record.get("fingerprint", {})
        manifest = read_json(self.path / MANIFEST)
        batches = batch_files(self._work)
        self._fingerprint = snapshot.fingerprint()
        self._ownership = Ownership(self.path, record, snapshot.source, snapshot.input_paths)
        self._runs_to_match = [] if overwrite else manifest.get(_RUNS, [])
        difference = _first_difference(theirs, self._fingerprint)

        if (batches or self.is_finished()) and not overwrite:
            if not record:
                raise Occupied(
                    f"this folder holds runs, but {WORK}/study.json no longer says which study they belong to",
                    self.path,
                )
            if difference:
                raise Occupied(f"this folder holds the results of another study: {difference}", self.path)
            self._refuse_fewer_runs([intent.most_runs] * len(self._runs_to_match))
        self._refuse_strange_manifest(manifest)
        self._ownership.refuse_to_replace([*intent.files, SCENARIO, "report.html"])
        self._is_same_study = difference is None
        self._refuse_to_lose_edits(snapshot, intent)

        if difference:
            if record and read_json(self._record_path) != record:  # the manifest alone knows which files are ours
                self._note(theirs, self._ownership.files, self._ownership.made)
            (self.path / MANIFEST).unlink(missing_ok=True)
            for batch in batches:
                batch.unlink()
        self._note(self._fingerprint, self._ownership.files, self._ownership.made)
        return DiskStore(self._work, self._lock.confirm)

    def scenario_text(self, snapshot: Snapshot, keys: Mapping[str, Any]) -> bytes:
        """Return the scenario with other top-level keys, reading its inputs from the folder's copies."""
        return snapshot.files(self._ownership.has_room, keys)[SCENARIO]

    def finish(
        self,
        snapshot: Snapshot,
        tables: Mapping[str, ResultTable],
        pages: Mapping[str, bytes],
        verdict: list[str],
        facts: Mapping[str, Any],
    ) -> None:
        """Write everything aside, and only then put it in place."""
        ownership = self._ownership
        self._refuse_fewer_runs(facts.get(_RUNS, []))  # under `precision`, their number is known only now

        stage = self.scratch / "stage"
        self._lock.confirm()
        shutil.rmtree(stage, ignore_errors=True)
        described = {name: _write_and_describe(stage, name, table) for name, table in tables.items()}
        for name, content in {**pages, **snapshot.files(ownership.has_room)}.items():
            write_bytes(stage / name, content)
        files = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        digests = {name: file_digest(stage / name) for name in files}

        changed = [name for name in files if not ownership.holds(name, digests[name])]
        to_place = self._sparing_edits(changed, digests)
        ownership.refuse_to_replace(to_place)
        made = {name: digests[name] for name in files if name in ownership.made or name in to_place}
        left_over = [name for name in ownership.made if name not in digests]
        still_needed = {name: ownership.made[name] for name in left_over if self._is_still_needed(name)}

        manifest = {
            "format": FORMAT,
            "agentepi": __version__,
            "name": snapshot.scenario.name,
            "seed": snapshot.scenario.seed,
            **facts,
            "verdict": verdict,
            "libraries": libraries(),
            "plugins": {entry.plugin: entry.version for entry in snapshot.plugins.values()},
            "inputs": snapshot.inputs,
            "tables": described,
            "files": files,
            "made": made | still_needed,
            "fingerprint": self._fingerprint,
        }
        self._note(self._fingerprint, {*ownership.files, *files}, ownership.made_during(made))
        (self.path / MANIFEST).unlink(missing_ok=True)
        for name in to_place:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(stage / name, self.path / name)
        ownership.remove(name for name in left_over if name not in still_needed)
        self._note(self._fingerprint, files, made | still_needed)
        write_bytes(self.path / MANIFEST, json_bytes(manifest))

    def _refuse_to_lose_edits(self, snapshot: Snapshot, intent: Intent) -> None:
        """Raise, before any run, if an edited scenario would be written with other text, or lose its results."""
        ownership = self._ownership
        for name in ownership.edited_scenarios():
            if ownership.is_needed(name):
                continue
            if not self._is_same_study:
                raise edited_by_user(name, self.path)
            is_written_again = name == SCENARIO or name in intent.files
            if is_written_again and digest(self.scenario_text(snapshot, {})) != ownership.made.get(SCENARIO):
                raise edited_by_user(name, self.path)

    def _is_still_needed(self, name: str) -> bool:
        """Tell whether an earlier command's file is an input of this study, or was kept before for being one."""
        was_kept = self._is_same_study and name not in self._ownership.files
        return was_kept or self._ownership.is_needed(name)

    def _sparing_edits(self, names: list[str], digests: Mapping[str, str]) -> list[str]:
        """Return these files without the scenarios that the user has edited.

        Such an edit can stay if it was made to the very text that would be written again. Otherwise this raises.
        """
        edited = [name for name in self._ownership.edited_scenarios() if name in names]
        for name in edited:
            if digests[name] != self._ownership.made[name]:
                raise edited_by_user(name, self.path)
        for name in edited:
            logging.getLogger("agentepi").warning("You have edited %s, so it is left as it is.", self.path / name)
        return [name for name in names if name not in edited]

    def _refuse_fewer_runs(self, asked: Sequence[int]) -> None:
        """Raise if the finished work in the folder has more runs at some point, unless it may be overwritten."""
        for held, wanted in sorted(zip(self._runs_to_match, asked, strict=False), reverse=True):
            if held > wanted:
                raise Occupied(f"this folder holds {held:,} runs, more than the {wanted:,} asked for", self.path)

    def _refuse_strange_manifest(self, manifest: Mapping[str, Any]) -> None:
        if not os.path.lexists(self.path / MANIFEST):
            return
        if manifest and ("agentepi" in manifest or "fingerprint" in manifest):
            return
        if not manifest and self._ownership.made:  # it is ours, but damaged
            return
        raise not_ours(MANIFEST, self.path)

    def _note(self, fingerprint: dict[str, Any], files: Iterable[str], made: Mapping[str, str | None]) -> None:
        """Write the record."""
        self._lock.confirm()
        write_bytes(self._record_path, json_bytes({"fingerprint": fingerprint, "files": sorted(files), "made": made}))


def _is_sound(record: Mapping[str, Any]) -> bool:
    fingerprint = record.get("fingerprint")
    has_seed = isinstance(fingerprint, dict) and isinstance(fingerprint.get("the seed"), int)
    return has_seed and isinstance(record.get("files"), list) and isinstance(record.get("made", {}), dict)


def _first_difference(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> str | None:
    """Say in which part two fingerprints first differ, if in any."""
    for part in {**theirs, **ours}:
        if theirs.get(part) == ours.get(part):
            continue
        if part.startswith("the version of") and theirs.get(part) and ours.get(part):
            return f"{part} differs ({theirs[part]} made them, and this is {ours[part]})"
        return f"{part} differs"
    return None


def _write_and_describe(folder: Path, name: str, table: ResultTable) -> dict[str, Any]:
    """Write a table, and return its entry in the manifest."""
    path = folder / table_file(name)
    with written(path) as file:
        rows = write_table(file, table)
    entry = {"columns": table.kinds, "rows": rows, "sha256": file_digest(path)}
    if path.name != f"{name}.csv":
        entry["file"] = path.name
    return entry
