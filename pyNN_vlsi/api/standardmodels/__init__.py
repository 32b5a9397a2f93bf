"""The standard models, and the native ones of the chips."""
