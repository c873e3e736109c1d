"""What the public Python names add to the engine: pandas objects, files and fits as inputs."""
