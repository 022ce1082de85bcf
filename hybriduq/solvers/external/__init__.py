"""What all external programs share: staging a run's folder, starting them, reading their files."""
