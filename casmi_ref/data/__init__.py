"""From files, frames and arrays to coded data sets."""
