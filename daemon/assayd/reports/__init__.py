"""Records as people and other systems take them away."""
