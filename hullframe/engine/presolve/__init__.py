"""Stage 1: equations, implicit equalities and lineality go, and a pointed cone is left."""
