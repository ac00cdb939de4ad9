"""Between files and text: encodings, compression and atomic writes."""
