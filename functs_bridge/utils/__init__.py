"""What every layer needs: arrays, argument checks, least squares, files, workers."""
