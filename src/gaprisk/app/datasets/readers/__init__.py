"""Tables as series and option chains. `read_series` and `read_chain` take a file's bytes."""
