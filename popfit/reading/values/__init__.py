"""Single cells and columns of them: words, numbers and dates, in any language that the reader knows."""
