"""The one pipeline: find the rows that generate a cone, whatever the rows stand for."""
