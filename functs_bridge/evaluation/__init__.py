"""Work that takes many fits: backtests, panels and cross-checks."""
