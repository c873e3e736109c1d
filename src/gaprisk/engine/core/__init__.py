"""What every part of the engine uses: inputs, results, errors and plans."""
