"""What a store lacks, what that will cost, and the tasks that follow."""
