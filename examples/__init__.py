"""The example models and their data, shipped as `bvarlang.examples`."""
