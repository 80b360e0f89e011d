"""Frozen, validated descriptions: network, routes, traffic, scenario, rules and tally."""
