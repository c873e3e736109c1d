"""Gap risk without simulation: closed forms, and a Markov chain on a grid."""
