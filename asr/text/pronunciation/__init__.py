"""From words to phones: lexicons, rules and phone sets."""
