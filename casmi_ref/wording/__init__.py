"""Wording for people: messages, tables and explanations, as text and as HTML."""
