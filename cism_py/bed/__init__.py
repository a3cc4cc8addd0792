"""What lies under the ice."""
