"""Between vertices and facets: insertion, double description, planes and triangulation."""
