"""Pricing: the farthest point along a direction."""
