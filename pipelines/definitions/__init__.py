"""What the rest of the pipeline agrees on: the logs, the configuration, errors and findings."""
