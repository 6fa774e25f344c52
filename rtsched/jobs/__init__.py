"""Running a command on a cluster through Ray's job server, from a machine that shares no folder with it."""
