"""Judging replies, naming the causes of failures, and reporting on them."""
