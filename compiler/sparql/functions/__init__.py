"""The one meaning of each operator, function and aggregate. SQL may only agree with it or abstain."""
