"""Code that runs in the harness, which is the process that starts trials and checks answers."""
