"""Where instances come from: files, the catalog and its cache, and generators."""
