"""`python -m bvarlang`."""

from bvarlang.cli import main

main()
