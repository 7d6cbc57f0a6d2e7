"""The pages. Each parses a request, calls the library, and renders what it returns."""
