"""Östergård's table c with a cheap bound, searched in waves."""
