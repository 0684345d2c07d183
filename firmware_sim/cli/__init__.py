"""The `sim` and `demo` subcommands."""
