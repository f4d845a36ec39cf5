"""Lists of prices: read from a document or a weekly tariff, and laid over each other."""
