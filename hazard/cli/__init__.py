"""The ``rtwarn-hazard`` command: one module per subcommand."""
