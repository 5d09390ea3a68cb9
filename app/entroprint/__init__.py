"""Entroprint: self-hosted audio identification. The Python API is `app.engine`."""
