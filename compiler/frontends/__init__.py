"""The front ends read shapes into the shape IR. There is one for each syntax."""
