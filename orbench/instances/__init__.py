"""The sources of instances: files, the published collections and generators."""
