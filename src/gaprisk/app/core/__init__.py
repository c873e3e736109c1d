"""What every feature uses: settings, database, errors, lists and logs."""
