"""What every other part uses: errors, notices, text, safe writing and workers."""
