"""Runs a deck: each analysis, the script that asks for them, and the calls that users make."""
