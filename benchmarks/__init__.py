"""Speed and memory, as ratios to a peer in the same run. Not part of the package or of CI."""
