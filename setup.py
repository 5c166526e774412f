"""Finds the packages. pyproject.toml cannot, because the examples ship from a folder outside bvarlang/."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["bvarlang*"]), "bvarlang.examples"],
    package_dir={"bvarlang.examples": "examples"},
)
