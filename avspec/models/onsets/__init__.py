"""Spectra that begin sharply, with an edge or a δ peak. `docs/onsets.md` has the method."""
