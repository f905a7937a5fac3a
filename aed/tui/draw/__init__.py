"""Drawing as pure functions: plain data and a size in, lines of styled text out."""
