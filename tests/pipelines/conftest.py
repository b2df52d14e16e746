from tests.commands import _own_settings, cli, installed, write_study  # noqa: F401
