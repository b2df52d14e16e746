"""The cluster file: a running scheduler, or a cluster to start on SLURM or Kubernetes."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from dask.utils import parse_bytes
from pydantic import AfterValidator, Field, ValidationError

from ...scenarios.errors import Mistake, StudyError
from ...scenarios.schema.base import Flaw, Spec, flaws_of, tagged
from ...scenarios.schema.study_file import read_study_file
from ..errors import UsageError

_LEAST_MEMORY = 500_000_000  # A worker's libraries alone take most of this.


def _like(pattern: str, cure: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"cannot be {text!r}. {cure}")
        return text

    return AfterValidator(check)


def _enough(memory: str) -> str:
    if parse_bytes(memory) < _LEAST_MEMORY:
        raise ValueError(f"is {memory}, too little for a worker. Give 1GB or more.")
    return memory


Count = Annotated[int, Field(ge=1)]
Word = Annotated[str, _like(r"[\w.,:/@+-]+", "Give one word, with no spaces or quotes.")]
Line = Annotated[str, _like(r".+", "Give one line of text.")]
Memory = Annotated[
    str, _like(r"\d+(\.\d+)? ?[MGT]i?B", "Give a size such as 2GB."), AfterValidator(_enough)
]
ObjectName = Annotated[
    str, _like(r"[a-z0-9]([a-z0-9.-]*[a-z0-9])?", "Use lower-case letters, digits and hyphens.")
]


class ClusterSpec(Spec):
    wait_minutes: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 10

    @property
    def wait_seconds(self) -> float:
        return 60 * self.wait_minutes


class Tls(Spec):
    ca: Line
    certificate: Line
    key: Line


class Scheduler(ClusterSpec):
    address: Line
    tls: Tls | None = None

    def flaws(self) -> Iterator[Flaw]:
        if self.tls and not self.address.startswith("tls://"):
            yield Flaw(("address",), "must start with tls://, because `tls` is given.")
        if not self.tls and self.address.startswith("tls://"):
            yield Flaw(("tls",), "is required for a tls:// address: give ca, certificate and key.")


class Slurm(ClusterSpec):
    jobs: Count
    workers_per_job: Count = 1
    memory_per_worker: Memory = "2GB"
    # SLURM reads 02:00 as two minutes, so only the full form is taken.
    walltime: Annotated[str, _like(r"(\d+-)?\d+:[0-5]\d:[0-5]\d", "Write [DAYS-]HH:MM:SS.")]
    partition: Word | None = None
    account: Word | None = None
    interface: Word | None = None
    folder: Line = "wattsweep-slurm"
    directives: tuple[Annotated[str, _like(r"-.+", "Give an option, such as --qos=low.")], ...] = ()
    setup: tuple[Line, ...] = ()


class Volume(Spec):
    claim: ObjectName
    path: Annotated[str, _like(r"/.+", "Give an absolute path, such as /data.")]


class Kubernetes(ClusterSpec):
    image: Word
    workers: Count
    memory_per_worker: Memory = "2GB"
    namespace: ObjectName | None = None
    secret: ObjectName | None = None
    volume: Volume | None = None


_KINDS: dict[str, Any] = {"scheduler": Scheduler, "slurm": Slurm, "kubernetes": Kubernetes}


def read_cluster_file(path: Path) -> Scheduler | Slurm | Kubernetes:
    """A `UsageError` lists every mistake, each with its line."""
    try:
        file = read_study_file(path)
    except StudyError as error:
        raise UsageError(_of_a_cluster_file(str(error), path)) from None
    try:
        spec = tagged(file.data, "kind", _KINDS)
        if not file.mistakes:
            return spec
    except ValidationError as error:
        file.mistakes += [Mistake(flaw.place, flaw.message) for flaw in flaws_of(error)]
    raise UsageError(str(StudyError.listing(str(path), file.mistakes, file.line_of)))


def beside(cluster_file: Path, named: str) -> Path:
    """A path in a cluster file starts from that file's folder."""
    return (cluster_file.parent / Path(named).expanduser()).absolute()


def missing_extra(path: Path, extra: str, error: ImportError) -> UsageError:
    return UsageError(
        f"{path} needs a package that is not installed ({error}). "
        f"Install wattsweep with its extra: wattsweep[{extra}]."
    )


def _of_a_cluster_file(message: str, path: Path) -> str:
    if message.startswith(f"{path} is not a study"):
        return f"{path} is not a cluster file. It needs a `kind`: {', '.join(_KINDS)}."
    message = message.replace("Cannot read the study ", "Cannot read the cluster file ", 1)
    return message.replace(" cannot be read as a study:", " cannot be read:", 1)
