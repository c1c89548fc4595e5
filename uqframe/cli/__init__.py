"""The command line: the Hydra entry point and the subcommands."""
