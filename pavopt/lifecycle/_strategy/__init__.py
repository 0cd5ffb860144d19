"""A menu of treatments, from which a *schedule* is chosen beforehand, or which *triggers* order by inspection."""
