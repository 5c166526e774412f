"""The command line."""

from bvarlang.cli.arguments import main

__all__ = ["main"]
