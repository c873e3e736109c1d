"""The Markov chain of a fund that trades on a calendar, solved on a grid."""
