"""The vectors: cases with certified answers, and the generator that makes them."""
