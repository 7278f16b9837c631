"""The fast copies of published methods. Their bits never change."""
