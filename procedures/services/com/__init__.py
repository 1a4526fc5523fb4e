"""VHF COM receivers. No Recommendation gives a procedure: ours follows SM.1140."""
