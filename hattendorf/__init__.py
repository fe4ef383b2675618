"""Hattendorf from Python."""
