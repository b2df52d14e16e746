"""A real PostgreSQL server that listens only on a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest


@contextmanager
def postgres(password):
    """The URL, with the password, of a new server."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not found:
        pytest.skip("needs PostgreSQL's server: apt-get install postgresql")
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    # Not under tmp_path, which is closed to other users and too long for a socket.
    with tempfile.TemporaryDirectory(prefix="pg-") as folder:

        def run(program, *arguments):
            command = [found[-1].with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(password)
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user)
        login = "-U", "bi", "--pwfile", "password", "-A", "scram-sha-256"
        run("initdb", *login, "-E", "UTF8", "--no-locale", "--no-sync")
        options = f"-k {folder} -c listen_addresses='' -c fsync=off -p 5432"
        run("pg_ctl", "-l", "log", "-o", options, "start")
        try:
            yield f"postgresql://bi:{quote(password, safe='')}@:5432/postgres?host={folder}"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
