"""`python -m bvarlang`."""

from bvarlang.cli.arguments import main

main()
