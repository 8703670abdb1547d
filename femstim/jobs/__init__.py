"""One module for each command. A job calls the core and returns records: it draws and words nothing."""
