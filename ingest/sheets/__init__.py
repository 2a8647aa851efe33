"""The tables in which users describe their spectra, such as labels and gel spots."""
