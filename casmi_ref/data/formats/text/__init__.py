"""Files of text: delimited tables and ARFF."""
