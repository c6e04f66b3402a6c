"""The signals that a simulation applies to its inputs."""
