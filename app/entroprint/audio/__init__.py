"""Bytes or a stream to mono samples at 44,100 Hz and tags, in bounded memory."""
