"""From users' points, halfspaces and rays to one `Problem`: which rows generate a cone?"""
