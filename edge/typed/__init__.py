"""The one reader of what people type: in commands, orders, forms and files.

Each function reads all of its text, or raises `UnreadableError` with the cause.
"""
