"""What-if: scenarios on a fit or on a textbook outbreak."""
