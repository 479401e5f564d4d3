"""Map, group by bucket, keep, broadcast and collect: in this process (local/) or on spark/."""
