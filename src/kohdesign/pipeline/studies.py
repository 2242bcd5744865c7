"""The study files that the config names, and which of them have the data that they need."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from kohdesign.base.errors import InputError
from kohdesign.base.names import unknown
from kohdesign.pipeline.config import Config
from kohdesign.pipeline.layout import RESERVED
from kohdesign.study.files.third_party import find_data
from kohdesign.study.load import read_spec, study_files
from kohdesign.study.schema.spec import StudySpec
from kohdesign.study.schema.variables import OutputSpec
from kohdesign.study.schema.yaml_file import read_document

# Downloads are kept here, in the working directory, for every later run and preset.
DOWNLOADS = "data"


@dataclass(frozen=True)
class ConfiguredStudy:
    """A study that the config names, or the simulated fallback of one whose data may be absent."""

    name: str
    file: Path
    spec: StudySpec
    requested_as: str  # the name in the config; not `name` when this is a fallback
    fallback: "ConfiguredStudy | None" = None

    def among(self, names: Collection[str]) -> bool:
        return self.name in names or self.requested_as in names

    @property
    def emulated(self) -> bool:
        """Whether the model has an emulator, and does not call the simulator itself.

        In a comparison `auto` means the emulator, so that all its jobs have the same model.
        """
        return self.spec.simulator is None or self.spec.simulator.emulate is not False

    @property
    def plain_output(self) -> bool:
        """Whether its first output is one number, with neither a transform nor bounds."""
        scale = self.spec.output_scales.get(self.spec.outputs[0], OutputSpec())
        linear = scale.transform not in ("log", "logit") and scale.bounds == (None, None)
        return linear and self.spec.curve is None


class StudySelection:
    """The configured studies. Paths are tried in the working directory, then in the checkout."""

    def __init__(self, config: Config, root: Path) -> None:
        self.config, self.root = config, root
        folders = [*config.data_dirs, *([DOWNLOADS] if config.download else [])]
        self.data_dirs = list(dict.fromkeys(p for name in folders for p in self._places(name)))

        files = {file.parent.name: file for file in sorted(root.glob("studies/**/study.yaml"))}
        files |= {name: self._own_file(name, path) for name, path in config.study_files.items()}
        _check_names("studies", config.studies, files)
        _check_names("download_urls", config.download_urls, files)
        for name in config.download_urls:
            if read_spec(files[name]).data is None:
                raise InputError(f"Bad config: download_urls: '{name}' has no `data` to download.")
        self.skipped = dict(self._absent({name: files[name] for name in config.studies}))
        present = [name for name in config.studies if name not in self.skipped]
        self.requested = [self._read(name, files[name]) for name in present]
        fallbacks = [study.fallback for study in self.requested if study.fallback]
        self.by_name = {study.name: study for study in (*fallbacks, *self.requested)}
        # These may name studies that this run leaves out.
        known = files.keys() | self.by_name.keys()
        _check_names("sde_studies", config.sde_studies or [], known)
        _check_names("longer.studies", config.longer.studies, known)
        _check_names("densities", config.densities, known)
        self.to_download = [study.name for study in self.requested if self._downloads(study)]
        if not self.to_download:
            self.runnable()  # so that data which is missing for good is refused at once

    def _absent(self, files: dict[str, Path]) -> Iterator[tuple[str, str]]:
        """The names of shipped studies whose measurements are missing, each with its notice."""
        listing = self.root / "studies" / "real" / "sources.yaml"
        for name, file in files.items():
            if file.parent.parent != listing.parent:
                continue
            found = study_files(file, data_dirs=self.data_dirs)
            # A pattern that no file fits adds nothing to those of the study itself.
            tables = [each for each in found if each.suffix not in (".yaml", ".py")]
            if tables and all(each.exists() for each in tables):
                continue
            folder = (self.config.data_dirs or [DOWNLOADS])[0]
            yield (
                name,
                f"'{name}' is skipped, as its measurements are in none of data_dirs. They come "
                f"from {read_document(listing)[name]}. Put them in {Path(folder, name)}, as "
                f"studies/real/{name}/study.yaml names them.",
            )

    def runnable(self) -> list[ConfiguredStudy]:
        """Each study, or its fallback while its data is absent."""
        chosen: dict[str, ConfiguredStudy] = {}
        for study in self.requested:
            if self._lacks_data(study):
                if study.fallback is None:
                    raise InputError(
                        f"The study '{study.name}' cannot run. {self._how_to_get_data(study)}"
                    )
                study = study.fallback
            chosen.setdefault(study.name, study)
        return list(chosen.values())

    def notices(self) -> dict[str, str]:
        """The warning for each fallback that runs, by the fallback's name."""
        return {
            study.fallback.name: (
                f"The measurements of '{study.name}' are not available, so it runs as "
                f"'{study.fallback.name}', on SIMULATED data. {self._how_to_get_data(study)}"
            )
            for study in self.requested
            if study.fallback and self._lacks_data(study)
        }

    def _how_to_get_data(self, study: ConfiguredStudy) -> str:
        assert study.spec.data
        folder = (self.config.data_dirs or [DOWNLOADS])[0]
        return (
            f"Put the file at {Path(folder, study.spec.data.file)} and run again; "
            f"{Path(*study.file.parts[-3:])} says where it comes from."
        )

    def _url(self, study: ConfiguredStudy) -> str | None:
        assert study.spec.data
        return self.config.download_urls.get(study.name, study.spec.data.url)

    def data_keys(self, name: str) -> dict[str, Any]:
        """The study's `data`, with the address that the config may have replaced."""
        study = self.by_name[name]
        assert study.spec.data
        return study.spec.data.model_dump() | {"url": self._url(study)}

    def data_file(self, study: ConfiguredStudy) -> Path | None:
        found = study.spec.data and find_data(study.spec.data, self.data_dirs)
        return shortest(found) if found else None

    def _lacks_data(self, study: ConfiguredStudy) -> bool:
        return study.spec.data is not None and self.data_file(study) is None

    def _downloads(self, study: ConfiguredStudy) -> bool:
        return self._lacks_data(study) and self.config.download and bool(self._url(study))

    def _places(self, path: str) -> list[Path]:
        return [(base / Path(path).expanduser()).resolve() for base in (Path.cwd(), self.root)]

    def _own_file(self, name: str, path: str) -> Path:
        if not re.fullmatch(r"\w[\w-]*", name) or name in RESERVED:
            raise InputError(
                f"Bad config: study_files: '{name}' becomes a folder of results, so it must be "
                f"letters, digits, _ and -, and none of {', '.join(RESERVED)}."
            )
        for place in self._places(path):
            if place.is_file():
                return place
        raise InputError(f"Bad config: study_files.{name}: there is no file {path}.")

    def _read(self, name: str, file: Path) -> ConfiguredStudy:
        study = ConfiguredStudy(name, shortest(file), read_spec(file), requested_as=name)
        if not (study.spec.data and study.spec.data.fallback):
            return study
        other = file.parent / study.spec.data.fallback
        fallback = ConfiguredStudy(
            f"{name}_simulated", shortest(other), read_spec(other), requested_as=name
        )
        return replace(study, fallback=fallback)


def _check_names(key: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"Bad config: {key}: {unknown('study', name, sorted(known))}. "
                "Name a study file of your own under study_files."
            )


def shortest(path: Path) -> Path:
    """The path from the working directory if it lies there, so that a move reruns nothing."""
    path = path.resolve()
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
