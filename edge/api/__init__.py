"""The JSON API and the pages, served on the state folder's socket and on TCP."""
