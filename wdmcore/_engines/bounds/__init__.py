"""What no policy can beat. docs/bound.md has the proof."""
