"""Starts the adapter."""

from buildings.adapter import main

main()
