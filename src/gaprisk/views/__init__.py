"""Results for people: a line, a summary, a DataFrame and a plot.

Each view reads a result as plain dicts and lists, and goes by shape. So the command line shows the API's
JSON with the same code, and a new field or kind of result is shown with no change here.
"""
