"""A scheduler and workers as pods, through the Dask operator."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from ..errors import RunError
from .client import RunClient, remote_client
from .file import Kubernetes, missing_extra

USER_ID = 10001  # as in infra/Dockerfile
# The operator removes a cluster that is idle for this long, as after a client was killed.
IDLE_SECONDS = 1800
CLOSE_SECONDS = 120


def cluster_resource(spec: Kubernetes, name: str) -> dict[str, Any]:
    """The DaskCluster to create. Building it needs no Kubernetes."""
    from dask_kubernetes.operator import make_cluster_spec

    memory = str(parse_bytes(spec.memory_per_worker))
    resource = make_cluster_spec(
        name=name,
        image=spec.image,
        n_workers=spec.workers,
        env=[],
        resources={"requests": {"cpu": "1", "memory": memory}, "limits": {"memory": memory}},
        worker_command=f"dask worker --nthreads 1 --memory-limit {memory}",
        idle_timeout=IDLE_SECONDS + ceil(spec.wait_seconds),
    )
    scheduler, worker = (resource["spec"][role]["spec"] for role in ("scheduler", "worker"))
    # The library's default is `dask-scheduler`, a command that Dask no longer installs.
    scheduler["containers"][0]["args"] = ["dask", "scheduler", "--host", "0.0.0.0"]
    for pod in (scheduler, worker):
        pod["automountServiceAccountToken"] = False
        pod["securityContext"] = {"runAsNonRoot": True, "runAsUser": USER_ID, "fsGroup": USER_ID}
        pod["containers"][0]["securityContext"] = {"allowPrivilegeEscalation": False}
    if spec.secret:
        worker["containers"][0]["envFrom"] = [{"secretRef": {"name": spec.secret}}]
    if spec.volume:
        claim = {"claimName": spec.volume.claim}
        worker["volumes"] = [{"name": "catalog", "persistentVolumeClaim": claim}]
        worker["containers"][0]["volumeMounts"] = [
            {"name": "catalog", "mountPath": spec.volume.path}
        ]
    return resource


@contextmanager
def kubernetes_client(
    spec: Kubernetes, path: Path, tell: Callable[[str], None]
) -> Iterator[RunClient]:
    """Create a cluster for this run alone, wait for its first worker, and delete it at the end."""
    try:
        from dask_kubernetes.operator import KubeCluster
    except ImportError as error:
        raise missing_extra(path, "kubernetes", error) from error
    name = f"wattsweep-{uuid.uuid4().hex[:8]}"
    tell(f"Creating the DaskCluster {name}")
    try:
        cluster = KubeCluster(
            custom_cluster_spec=cluster_resource(spec, name),
            namespace=spec.namespace,
            resource_timeout=ceil(spec.wait_seconds),
            shutdown_on_close=True,  # This also deletes a half-started cluster at exit.
            quiet=True,
        )
    except Exception as error:  # The library passes on those of kr8s, httpx and its own.
        raise RunError(
            f"The cluster of {path} did not start ({type(error).__name__}: {error}). "
            "Check the kubectl context, the image, and that the Dask operator is installed."
        ) from error
    try:
        cure = f"See `kubectl describe pods -l dask.org/cluster-name={name}` during a run."
        with remote_client(cluster.scheduler_address, tell, spec.wait_seconds, cure=cure) as client:
            yield client
    finally:
        cluster.close(timeout=CLOSE_SECONDS)
