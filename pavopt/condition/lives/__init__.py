"""The law of lives: when a surface's one rating reaches its limit."""
