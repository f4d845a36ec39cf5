"""Records what really flowed, and works out figures from it. It shares no code with the guard."""
