"""The folder of one run. It takes each result as it comes, and never mixes two runs."""

import json
import platform
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from fnmatch import fnmatch
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib
from filelock import FileLock, Timeout

import smallcell_env
from smallcell_baselines.runs.files import set_aside, write_whole
from smallcell_env.toolkit import settings_files, source_digest

FORMAT_VERSION = 1
MANIFEST, JOURNAL, SETTINGS_FILE = "run.json", "episodes.jsonl", "settings.toml"
REPORT = "report.html"
# What runs write. A folder that has any of these but no manifest belongs to someone else.
OUR_FILES = (
    JOURNAL,
    "results.csv",
    "summary.*",
    "claims.*",
    "model.zip",
    "weights.npz",
    "*.pkl",
    "cost*.png",
    "cost*.pdf",
    "tensorboard",
)
LIBRARIES = ("numpy", "numba", "scipy", "gymnasium", "pettingzoo", "stable-baselines3", "torch")


class AnotherRunError(ValueError):
    def __init__(self, path: Path, difference: str) -> None:
        super().__init__(f"{path} holds a run that differs in {difference}: choose another folder")


class RunFolder:
    """Made by `open_run`."""

    def __init__(self, path: Path, manifest: dict[str, Any], sitting: dict[str, Any]) -> None:
        self.path, self._manifest, self._sitting = path, manifest, sitting
        # Each sitting that added results or checked them, unless it was just like the one before.
        self._earlier = [{key: manifest[key] for key in sitting}, *manifest.get("resumed", ())]
        self.last_run: dict[str, Any] = self._earlier[-1]["run"]

    @cached_property
    def other_software(self) -> str:
        """How the code and libraries behind the saved results differ from today's, if at all."""
        now = self._sitting["versions"]
        found = [
            f"{name} {version}"
            for sitting in self._earlier
            for name, version in sitting["versions"].items()
            if version != now.get(name, version)
        ]
        if any(one["run"].get("code") != self._sitting["run"]["code"] for one in self._earlier):
            found.append("other smallcell-env code")
        return ", ".join(dict.fromkeys(found))

    def note(self, **entries: Any) -> None:
        """Put entries into the manifest."""
        if self._manifest | entries != self._manifest:
            self._manifest |= entries
            self.write(MANIFEST, json.dumps(self._manifest, indent=2).encode())

    def note_sitting(self) -> None:
        """Before results are added: under what they are made."""
        resumed = self._manifest.get("resumed", [])
        if self._sitting != [self._earlier[0], *resumed][-1]:
            self.note(resumed=[*resumed, self._sitting])

    def write(self, name: str, content: bytes) -> None:
        """The manifest lists what we wrote, unless a release before 0.4.0 began the run."""
        if name != MANIFEST and name not in (written := self._manifest.get("files", [name])):
            if (self.path / name).exists():
                set_aside(self.path / name)
            self.note(files=sorted([*written, name]))
        write_whole(self.path / name, content)

    @cached_property
    def finished(self) -> dict[str, Any]:
        """The results saved so far, by key. A last line that was cut short is discarded.

        The journal is read once: the lock keeps other writers out, and `record` adds to both.
        """
        journal = self.path / JOURNAL
        if not journal.exists():
            return {}
        content = journal.read_bytes()
        whole_lines = content[: content.rfind(b"\n") + 1]
        if len(whole_lines) < len(content):
            with journal.open("r+b") as file:
                file.truncate(len(whole_lines))
        results = {}
        for number, line in enumerate(whole_lines.splitlines(), start=1):
            try:
                record = json.loads(line)
                results[record["key"]] = record["result"]
            except (ValueError, KeyError, TypeError):
                raise ValueError(
                    f"{journal}, line {number} is damaged: delete it, and it will be run again"
                ) from None
        return results

    def record(self, key: str, result: Any) -> None:
        self.note_sitting()
        self.finished[key] = result
        with (self.path / JOURNAL).open("a", encoding="utf-8") as file:
            file.write(json.dumps({"key": key, "result": result}) + "\n")


@contextmanager
def open_run(
    path: Path,
    run: Mapping[str, Any],
    files: Mapping[str, bytes] | None = None,
    defaults: Mapping[str, Mapping[str, Any]] | None = None,
) -> Iterator[RunFolder]:
    """Start the run that `run` and the input `files` describe, or go on with that very run.

    Its code, and the fingerprints under "policies", may have changed: the caller checks for that.

    defaults: for groups of options in `run`, the values of those that an earlier release lacked
    """
    files = files or {}
    sitting = {"run": describe(run, files), "versions": versions()}
    if path.exists() and not path.is_dir():
        raise ValueError(f"{path} is a file, but the output must be a folder")
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise ValueError(f"{path} is in use by another run") from None
    try:
        if (path / MANIFEST).exists():
            manifest = read_manifest(path)
            _require_same_run(path, manifest, sitting["run"], files, defaults or {})
        else:
            _require_no_clash(path, files)
            manifest = {"format_version": FORMAT_VERSION, **sitting, "files": []}
            write_whole(path / MANIFEST, json.dumps(manifest, indent=2).encode())
        for name, content in files.items():
            if not (path / name).exists():
                write_whole(path / name, content)
        yield RunFolder(path, manifest, sitting)
    finally:
        lock.release()


def describe(run: Mapping[str, Any], files: Mapping[str, bytes]) -> dict[str, Any]:
    """All that decides a run's results, as it reads back from JSON."""
    packages = (Path(smallcell_env.__file__).parent, Path(__file__).parents[1])
    tuned = joblib.hash((packages[1] / "policies/tuned.toml").read_text(encoding="utf-8"))[:12]
    code = "-".join([*(source_digest(package) for package in packages), tuned])
    return dict(json.loads(json.dumps({**run, "settings": joblib.hash(dict(files)), "code": code})))


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = dict(json.loads((path / MANIFEST).read_bytes()))
        version = manifest["format_version"]
    except FileNotFoundError:
        raise ValueError(f"{path} is not the folder of a run: it has no {MANIFEST}") from None
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path / MANIFEST} is damaged, or was not written by smallcell") from None
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format_version {version!r}, which needs a newer smallcell-env"
        )
    return manifest


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "smallcell-env": smallcell_env.__version__}
    for library in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found


def _require_same_run(
    path: Path,
    manifest: dict[str, Any],
    now: dict[str, Any],
    files: Mapping[str, bytes],
    defaults: Mapping[str, Mapping[str, Any]],
) -> None:
    if not all(isinstance(manifest.get(key), dict) for key in ("run", "versions")):
        raise ValueError(f"{path / MANIFEST} is damaged, or was not written by smallcell")
    saved = manifest["run"] | {
        key: {**defaults[key], **manifest["run"].get(key, {})} for key in defaults
    }
    differing = {key for key in now | saved if saved.get(key) != now.get(key)} - {"code"}
    if set(saved.get("policies", ())) == set(now.get("policies", ())):
        differing.discard("policies")
    if "settings" in differing and files and all(_is_saved(path / n, files[n]) for n in files):
        differing.discard("settings")
    if differing:
        raise AnotherRunError(path, ", ".join(sorted(differing)))


def _is_saved(file: Path, content: bytes) -> bool:
    """Whether the file says the same, though an earlier release wrote it, with fewer settings."""
    if not file.exists():
        return False
    if file.name != SETTINGS_FILE:
        return file.read_bytes().splitlines() == content.splitlines()
    versions = (settings_files(smallcell_env.Settings())[SETTINGS_FILE], file.read_bytes(), content)
    try:
        defaults, saved, now = (tomllib.loads(one.decode()) for one in versions)
    except ValueError:
        return False
    return defaults | saved == now


def _require_no_clash(path: Path, files: Mapping[str, bytes]) -> None:
    for file in sorted(path.iterdir()):
        if file.name in files or any(fnmatch(file.name, pattern) for pattern in OUR_FILES):
            raise ValueError(f"{path} already has a {file.name}: choose another folder")
