"""The one job table, with the routes and states that every kind of job shares."""
