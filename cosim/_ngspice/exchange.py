"""A script's files, read and written by cosim while ngspice waits in a scratch folder.

A file's name may be computed, so ngspice echoes it into `_NAME`, prints a numbered request on standard
output, and reads a line from standard input, which comes when the request has been served.
"""

from __future__ import annotations

import os
import re
from enum import Enum
from pathlib import Path

from cosim._destinations import Destinations
from cosim._errors import InputError, Place
from cosim._ngspice.masking import inert_raw, unmasked
from cosim._text import read_text

INPUT, OUTPUT, BATCH_RAW = "cosim_input", "cosim_output", "cosim_batch"
REQUEST = re.compile(rb"%cosim_request (\d+) ([01])\s*$")
_NAME = "cosim_name"
_CHUNK = 1 << 22


class Access(Enum):
    TEXT = "cosim_text"  # of `>`
    APPEND_TEXT = "appended text"
    RESULTS = "results"  # which are appended if `appendwrite` is set
    OTHER = "other output"
    RAW = "raw file to load"
    MODELS = "models to read"
    FOLDER = "folder to change to"


class Exchange:
    def __init__(self, scratch: Path, destinations: Destinations, raw: Path | None) -> None:
        self._scratch, self._destinations, self._raw = scratch, destinations, raw
        self._requests: list[tuple[Place, Access]] = []
        self._folder = Path()  # where `cd` has led
        self._fetched = ""

    def asking(self, place: Place, access: Access, name: str) -> list[str]:
        """The commands that make a request. The colon keeps ngspice from changing the name's case."""
        self._requests.append((place, access))
        request = f"echo %cosim_request {len(self._requests) - 1} $?appendwrite"
        return [f"echo > {_NAME} :{name}", request, "set cosim_served = $<"]

    @property
    def name(self) -> str:
        """The file of the present request."""
        path = self._scratch / _NAME
        echoed = path.read_bytes() if path.exists() else b""
        name = os.fsdecode(unmasked(echoed.removesuffix(b"\n")[1:].replace(b'"', b"")))
        if name == BATCH_RAW:
            return str(self._raw or "")
        return name if not name or name[0] == "~" else str(self._folder / name)

    def with_real_names(self, message: str) -> str:
        message = message.replace(BATCH_RAW, str(self._raw)).replace(INPUT, self._fetched)
        return message.replace(OUTPUT, self.name) if OUTPUT in message else message

    def serve(self, number: int, appendwrite: bool) -> None:
        """Raises InputError, which is for the script to step over."""
        place, access = self._requests[number % len(self._requests)]
        try:
            if access in (Access.TEXT, Access.APPEND_TEXT):
                self.deliver(Access.TEXT.value, self.name, access is Access.APPEND_TEXT)
            elif access in (Access.RESULTS, Access.OTHER):
                self.deliver(OUTPUT, self.name, appendwrite and access is Access.RESULTS)
            elif access is Access.FOLDER:
                self._change_folder(self._existing(self.name))
            else:
                self._fetch(access)
        except OSError as error:
            raise InputError(f"{place}: {error.filename}: {error.strerror}") from None
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        finally:
            (self._scratch / _NAME).unlink(missing_ok=True)

    def deliver(self, scratch_name: str, name: str, append: bool = False) -> None:
        """A command that failed has left no file, and then nothing is written."""
        if (path := self._scratch / scratch_name).exists():
            with path.open("rb") as source:
                path.unlink()
                with self._destinations.open(name, append=append) as target:
                    while chunk := source.read(_CHUNK) + source.readline():
                        target.write(unmasked(chunk))

    def _existing(self, name: str) -> Path:
        """What the script wrote under that name, which may have been confined to a folder, comes first."""
        for written in reversed(self._destinations.written):
            if written.name == Path(name).name and written == self._destinations.path_of(name):
                return written
        return Path(os.path.expanduser(name))  # noqa: PTH111

    def _change_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such folder; create it first")
        self._folder = folder

    def _fetch(self, access: Access) -> None:
        (copy := self._scratch / INPUT).unlink(missing_ok=True)
        if not (path := self._existing(self.name)).is_file():
            raise InputError(f"{path}: no such file; check the path")
        self._destinations.protect(path)
        self._fetched = str(path)
        if access is Access.MODELS:  # of which ngspice takes only the .model lines
            copy.write_text(read_text(path), encoding="utf-8")
            return
        data, commands = inert_raw(path.read_bytes())
        copy.write_bytes(data)
        if commands:
            raise InputError(f"{path}: '{commands[0][:80]}' is refused: a raw file's commands are not run")
