"""What several formats' readers share. No module here is a format."""
