"""Everything that touches R. No other part of the package imports rpy2.

Importing any module here starts no R: `session.call` does so on first use.
"""
