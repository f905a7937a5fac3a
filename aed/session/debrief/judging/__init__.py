"""The verdict. It judges an account, and never sees the session or the events behind it."""
