"""Runs a parsed model file. It keeps the options in force, and has a module for each command."""
