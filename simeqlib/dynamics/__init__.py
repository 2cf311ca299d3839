"""What fitted equations imply over time: responses, their long run, and bands for both."""
