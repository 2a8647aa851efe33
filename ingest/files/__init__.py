"""From a path to bytes or text: folders, archives, compression and encodings."""
