"""From an open file to epochs: channels, reference, filters, resampling and cutting."""
