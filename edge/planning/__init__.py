"""Who should charge now, and when the others will. Advice only: the guard decides."""
