"""What release 0.1.0 promised. Adding to the product never fails these; taking away does."""
