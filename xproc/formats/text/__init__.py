"""What every text reader shares: decoding, lines, cells, numbers and times."""
