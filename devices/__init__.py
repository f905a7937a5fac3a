"""Everything that touches the outside: sensors, files, panel and speaker."""
