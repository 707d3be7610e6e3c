"""Strong-motion files, and the stations and targets of a network."""
