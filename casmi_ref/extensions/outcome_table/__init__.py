"""The outcome's rates in each combination of the selected features (TAB-1 to TAB-5)."""
