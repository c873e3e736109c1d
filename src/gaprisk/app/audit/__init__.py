"""The audit log: which key changed what, and when."""
