"""Three lines at once: who may start, what a start gains, and how the future plays out.

Times are seconds from now, and lines are numbered from 0.
"""
