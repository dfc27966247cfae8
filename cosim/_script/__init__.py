"""Runs a `.control` script."""
