"""Questions that take replays to answer: how policies compare, what size is needed, what helps."""
