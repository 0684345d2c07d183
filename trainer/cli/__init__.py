"""The trainer's subcommands of `vigil`."""
