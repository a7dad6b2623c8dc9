"""The emitters write compiled shapes as text, one for each output language. They run nothing."""
