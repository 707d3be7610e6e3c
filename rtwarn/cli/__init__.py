"""The ``rtwarn`` command: one module per subcommand, and the only code that prints."""
