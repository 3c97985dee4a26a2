"""The one way from sound to words, for files, streams, evaluation and the servers."""
