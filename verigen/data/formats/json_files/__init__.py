"""The reader of JSON lines and of JSON documents."""
