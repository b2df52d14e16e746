from tests.commands import _own_settings, cli  # noqa: F401
