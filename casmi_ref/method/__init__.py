"""The mathematics: pure functions from integer codes and counts to frozen results."""
