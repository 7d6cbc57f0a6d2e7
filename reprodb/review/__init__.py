"""What data managers do: findings, queries, rulings, samples and work lists."""
