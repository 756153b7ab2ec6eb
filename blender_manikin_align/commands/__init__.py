"""The commands. Each module declares its arguments and turns them into calls of the API."""
