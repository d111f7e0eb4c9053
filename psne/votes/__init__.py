"""Reads vote files."""
