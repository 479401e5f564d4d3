"""The engine for one machine: threads in the caller's process, with no server and no JVM."""
