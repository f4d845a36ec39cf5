"""Three lines at once: who may start, what a start is worth, and how the future plays out.

Times are seconds from now, and lines are numbered from 0.
"""
